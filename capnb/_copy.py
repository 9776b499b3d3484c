"""Write out a working copy of the book, whole or not at all."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from capnb import _notebook

_PACKAGE = Path(__file__).parent
# A wheel carries the book inside the package. A checkout has it alongside.
_BOOK = (
    _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parent / "book"
)
_LEFTOVERS = ("_build", "__pycache__")

_README = """\
# How Capacitance Is Computed

This copy of the book is yours to change. {edition}

Run these commands in this folder, in the Python environment that holds `capnb`:

| Command | What it does |
|---|---|
| `jupyter lab` | Opens the notebooks. The reports are in `chapters` |
| `jupyter-book build . --all` | Runs them all and writes `_build/html/index.html` |
| `python pdf.py` | Writes `_build/latex/capnb.pdf`. It needs TeX |

In a notebook, choose *Run > Run All Cells* to draw the figures and start the slider.

If a command is not found, install `capnb` with its `book` extra. In the folder of its
source, that is `python -m pip install ".[book]"`.
"""
_FULL = "Each exercise has its solution."
_STUDENT = "Each exercise has an empty cell for your answer."


def copy_book(folder: Path, *, student: bool = False) -> None:
    """Write the book's sources into `folder`, which must be new or empty."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is not a folder")
    if folder.is_dir() and (held := min(folder.iterdir(), default=None)):
        raise FileExistsError(
            f"{folder} is not empty: it holds {held.name}. Name a new or empty folder"
        )
    files = {
        folder / path.relative_to(_BOOK): _content(path, student)
        for path in _sources(_BOOK)
    }
    readme = _README.format(edition=_STUDENT if student else _FULL)
    _write_all({**files, folder / "README.md": readme.encode()})


def _sources(folder: Path) -> Iterator[Path]:
    """Yield the book's files, without what building or opening it leaves behind."""
    for path in sorted(folder.iterdir()):
        if not path.name.startswith(".") and path.name not in _LEFTOVERS:
            yield from _sources(path) if path.is_dir() else [path]


def _content(path: Path, student: bool) -> bytes:
    if path.suffix != ".ipynb":
        return path.read_bytes()
    notebook = json.loads(path.read_bytes())
    cells = _notebook.with_captions(notebook["cells"])
    notebook["cells"] = _notebook.for_students(cells) if student else cells
    return _notebook.to_bytes(notebook)


def _write_all(files: Mapping[Path, bytes]) -> None:
    """Create the files. On any failure, remove what was created and nothing else."""
    with ExitStack() as undo:
        for path, content in files.items():
            for parent in reversed(path.parents):
                if not parent.is_dir():
                    parent.mkdir()
                    undo.callback(_remove_if_empty, parent)
            # Mode "x" fails on a file that has appeared since the folder was checked.
            with path.open("xb") as file:
                undo.callback(path.unlink)
                file.write(content)
        undo.pop_all()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
