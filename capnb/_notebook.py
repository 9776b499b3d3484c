"""Editions of a notebook's cells, which are handled as the JSON that they are."""

import json
from collections.abc import Iterable
from typing import Any

Cell = dict[str, Any]


def with_captions(cells: Iterable[Cell]) -> list[Cell]:
    """Repeat each figure's caption in a cell below it, where Jupyter shows it.

    The book takes its captions from the metadata, and drops these cells. Any that are
    there already are made anew.
    """
    result = []
    for cell in cells:
        if _has(cell, "caption"):
            continue
        result.append(cell)
        figure = cell["metadata"].get("mystnb", {}).get("figure", {})
        if "caption" in figure:
            tags = ["caption", "remove-cell"]
            tags += ["solution"] if _has(cell, "solution") else []
            source = f"> {figure['caption']}"
            result.append(
                _after(cell, "caption", tags, cell_type="markdown", source=source)
            )
    return result


def for_students(cells: Iterable[Cell]) -> list[Cell]:
    """Drop the solutions and all outputs, and follow each exercise by an empty cell."""
    result = []
    for cell in cells:
        if _has(cell, "solution"):
            continue
        unrun: Cell = {"execution_count": None, "outputs": []}
        result.append(cell | unrun if cell["cell_type"] == "code" else cell)
        if _has(cell, "exercise"):
            result.append(
                _after(cell, "answer", ["answer"], cell_type="code", source="", **unrun)
            )
    return result


def to_bytes(notebook: dict[str, Any]) -> bytes:
    """Write a notebook in the layout that Jupyter uses."""
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode()


def _has(cell: Cell, tag: str) -> bool:
    return tag in cell["metadata"].get("tags", [])


def _after(cell: Cell, role: str, tags: list[str], **fields: Any) -> Cell:
    """Return a new cell whose id comes from that of the cell it follows."""
    return {"id": f"{cell['id']}-{role}", "metadata": {"tags": tags}, **fields}
