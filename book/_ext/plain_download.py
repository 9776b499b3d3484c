"""Make each page's download a notebook that reads well in any Jupyter.

The sources use MyST, which plain Jupyter shows raw, and store no pictures. The download
is the notebook as the build ran it, with its text turned into ordinary Markdown.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from sphinx.application import Sphinx

from capnb import _notebook

DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<name>[\w-]+)\} *(?P<argument>[^\n]*)\n"
    r"(?::[\w-]+:[^\n]*\n)*(?P<body>.*?)^(?P=fence)$",
    re.MULTILINE | re.DOTALL,
)
ROLE = re.compile(r"\{(?P<name>[\w:]+)\}`(?P<text>[^`]+)`")
TARGET = re.compile(r"^\([\w-]+\)=$\n?", re.MULTILINE)
# A lone notebook has no other page to link to.
BOOK_LINK = re.compile(r"\[([^\[\]]*)\]\((?:#[\w-]+|[\w./-]+\.(?:md|ipynb)[#\w-]*)\)")
LIVE_FORMAT = "application/vnd.jupyter.widget-view+json"

# The page's number for each exercise's label.
Numbers = Mapping[str, tuple[int, ...]]


def plain_markdown(text: str, numbers: Numbers) -> str:
    """Rewrite MyST as the Markdown that Jupyter itself knows."""

    def directive(match: re.Match[str]) -> str:
        name, argument, body = match["name"], match["argument"], match["body"].strip()
        if name == "exercise":
            label = re.search(r"^:label: *(\S+)", match[0], re.MULTILINE)
            number = ".".join(map(str, numbers.get(label[1], ()))) if label else ""
            return f"### Exercise {number}: {argument}\n\n{body}"
        if name == "solution-start":
            return "#### Solution"
        if name == "solution-end":
            return ""
        if name == "math":
            return f"$$\n{body}\n$$"
        return f"**{argument or name.capitalize()}**\n\n{body}"

    def role(match: re.Match[str]) -> str:
        text = match["text"]
        return text.split(" <")[0] if " <" in text else f"`{text.lstrip('~')}`"

    text = DIRECTIVE.sub(directive, TARGET.sub("", text))
    return BOOK_LINK.sub(r"\1", ROLE.sub(role, text)).strip()


def plain_cells(
    cells: list[_notebook.Cell], numbers: Numbers
) -> Iterator[_notebook.Cell]:
    """Yield the cells with plain text, captions, and a still for each slider."""
    for cell in _notebook.with_captions(cells):
        if cell["cell_type"] == "markdown":
            cell["source"] = plain_markdown("".join(cell["source"]), numbers)
            if not cell["source"]:
                continue
        for output in cell.get("outputs", []):
            if LIVE_FORMAT in output.get("data", {}):
                del output["data"][LIVE_FORMAT]
                output["data"].pop("text/html", None)
        yield cell


def replace_downloads(app: Sphinx, error: Exception | None) -> None:
    """Overwrite the sources that Sphinx has copied beside the pages."""
    if error or app.builder.format != "html":
        return
    downloads = Path(app.outdir) / "_sources"
    for path in downloads.rglob("*.ipynb"):
        executed = Path(
            app.env.mystnb_config.output_folder, path.relative_to(downloads)
        )
        notebook = json.loads(executed.read_bytes())
        notebook["metadata"].pop("widgets", None)
        page = path.relative_to(downloads).with_suffix("").as_posix()
        numbers = app.env.toc_fignumbers.get(page, {}).get("exercise", {})
        notebook["cells"] = list(plain_cells(notebook["cells"], numbers))
        path.write_bytes(_notebook.to_bytes(notebook))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("build-finished", replace_downloads)
    return {"parallel_read_safe": True}
