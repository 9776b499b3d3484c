"""Fit the book to paper. These changes apply to the PDF alone."""

import html
import re
from pathlib import Path
from typing import Any

import matplotlib
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.builders.latex.nodes import thebibliography
from sphinx.builders.latex.transforms import BibliographyTransform
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx_exercise.nodes import exercise_enumerable_node, solution_node

# About how many characters of a table fit across the page, and a column's margins.
LINE, MARGINS = 116, 4
LONG_TABLE = 12
SLIDER = re.compile(
    r'<div class="capnb-slider"><label>(?P<label>.*?) <input.*?<output>(?P<value>.*?)<'
)
TAG = re.compile(r"\\tag\*?\{[^{}]*\}")


class DropFoldedCode(SphinxPostTransform):
    """Leave out the code that a page folds away, and keep what it draws."""

    default_priority = 100
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if "tag_hide-input" in cell["classes"]:
                cell[:] = [c for c in cell if "cell_input" not in c.get("classes", [])]


class CaptionStills(SphinxPostTransform):
    """Set each slider's still as a figure, and say at which value it was drawn."""

    # The web form, which holds that value, is dropped at priority 4.
    default_priority = 3
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for form in list(self.document.findall(nodes.raw)):
            if slider := SLIDER.match(form.astext()):
                setting = html.unescape(f"{slider['label']} = {slider['value']}")
                text = f"A still at {setting}. The web page and notebook have a slider."
                for image in list(form.parent.parent.findall(nodes.image)):
                    caption = nodes.caption(text=text)
                    image.replace_self(nodes.figure("", image.deepcopy(), caption))


class AnchorExercises(SphinxPostTransform):
    """Give each exercise the label that an ordinary link to it looks for."""

    default_priority = 800
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for exercise in list(self.document.findall(exercise_enumerable_node)):
            name = f"{exercise['docname']}:{exercise['label']}"
            label = rf"\phantomsection\label{{\detokenize{{{name}}}}}"
            exercise.insert(1, nodes.raw(text=label, format="latex"))


class UnboxSolutions(SphinxPostTransform):
    """Set solutions as plain text. In a box, code and tables overrun the page."""

    default_priority = 800
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for solution in list(self.document.findall(solution_node)):
            heading = nodes.rubric(text="Solution")
            solution.replace_self(nodes.container("", heading, *solution[1:]))


class KeepEquationTags(SphinxPostTransform):
    """Move a report's equation number out of Sphinx's split, where TeX forbids it."""

    default_priority = 800
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for equation in self.document.findall(nodes.math_block):
            tag = TAG.search(equation.astext())
            if tag and not equation.get("nowrap"):
                body = TAG.sub("", equation.astext()).strip()
                split = rf"\begin{{split}}{body}\end{{split}}{tag[0]}"
                equation[:] = [
                    nodes.Text(rf"\begin{{equation*}}{split}\end{{equation*}}")
                ]
                equation["nowrap"] = True


class FitTables(SphinxPostTransform):
    """Align numbers, wrap the text of wide tables, and let long ones break."""

    default_priority = 800
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for table in list(self.document.findall(nodes.table)):
            entries = [row.children for row in table.findall(nodes.row)]
            columns = list(zip(*(map(visible, row) for row in entries), strict=True))
            wide = sum(max(map(len, cells)) + MARGINS for cells in columns) > LINE
            if wide:
                widths = shares(columns)
                ragged = r">{\raggedright\arraybackslash}"
                spec = [rf"{ragged}\X{{{w}}}{{{sum(widths)}}}" for w in widths]
            else:
                spec = [
                    "r" if "text-right" in e["classes"] else "l" for e in entries[0]
                ]
            layout = addnodes.tabular_col_spec(spec="".join(spec))
            table.parent.insert(table.parent.index(table), layout)
            if wide or len(entries) > LONG_TABLE:
                table["classes"].append("longtable")


def visible(entry: nodes.Element) -> str:
    """Return text of about the length that a cell takes once it is typeset."""
    return "".join(
        re.sub(r"[{}^_ ]", "", re.sub(r"\\[A-Za-z]+", "x", text))
        if isinstance(text.parent, nodes.math)
        else str(text)
        for text in entry.findall(nodes.Text)
    )


def shares(columns: list[tuple[str, ...]]) -> list[int]:
    """Give each column room for its longest word, and share the rest by need."""
    least = [max(map(len, " ".join(c).split()), default=0) + MARGINS for c in columns]
    # The root keeps a column of long paragraphs from squeezing its neighbours.
    need = [
        (max(map(len, cells)) + MARGINS - floor) ** 0.8
        for cells, floor in zip(columns, least, strict=True)
    ]
    spare = max(LINE - sum(least), 0) / (sum(need) or 1)
    return [round(floor + spare * n) for floor, n in zip(least, need, strict=True)]


class KeepBibliographyInPlace(SphinxPostTransform):
    """List the works on their own page. Sphinx moves them to the very end."""

    default_priority = BibliographyTransform.default_priority + 1
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for works in list(self.document.findall(thebibliography)):
            for page in self.document.findall(addnodes.start_of_file):
                if page["docname"] == works[0]["docname"]:
                    works.parent.remove(works)
                    page.append(works)
                    break


def add_files(app: Sphinx, config: Config) -> None:
    """Give TeX the style file, and the font for code that Matplotlib carries."""
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf").glob("DejaVuSansMono*.ttf")
    files = [Path(__file__).with_name("capnb.sty"), *fonts]
    config.latex_additional_files = [str(file) for file in files]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("config-inited", add_files)
    for transform in (
        DropFoldedCode,
        CaptionStills,
        AnchorExercises,
        UnboxSolutions,
        KeepEquationTags,
        FitTables,
        KeepBibliographyInPlace,
    ):
        app.add_post_transform(transform)
    return {"parallel_read_safe": True}
