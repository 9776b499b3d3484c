"""What nbval cannot see: that each chapter is whole, executed and stored as text."""

import re
from pathlib import Path

import nbformat
import pytest

from capnb import printed

ROOT = Path(__file__).parents[2]
REPORTS = list(printed.inventory()["report"].unique())

pytestmark = pytest.mark.parametrize("report", REPORTS)


def cells(report, kind):
    path = ROOT / "book" / "chapters" / f"{report.replace('-', '_')}.ipynb"
    return [c for c in nbformat.read(path, as_version=4).cells if c.cell_type == kind]


def prose(report):
    return "\n".join(cell.source for cell in cells(report, "markdown"))


def figure_options(report):
    options = [cell.metadata.get("mystnb", {}) for cell in cells(report, "code")]
    return [option for option in options if "figure" in option]


def test_every_table_and_figure_of_the_report_has_its_label(report):
    labels = set(re.findall(r"^\(([\w-]+)\)=$", prose(report), re.M))
    labels |= {option["figure"]["name"] for option in figure_options(report)}
    assert set(printed.inventory(report).index) - labels == set()


def test_every_cell_was_run_in_order_and_is_held(report):
    # nbval passes a cell that was never executed, and one that opts out.
    code = cells(report, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    exempt = [
        cell.source
        for cell in code
        if "nbval" in f"{cell.metadata.get('tags')} {cell.source}".lower()
    ]
    assert len(exempt) == 1
    assert "Slider(" in exempt[0]


def test_outputs_are_text_and_none_is_a_warning(report):
    for cell in cells(report, "code"):
        for output in cell.outputs:
            assert output.output_type != "error"
            assert output.get("name") != "stderr"
            assert set(output.get("data", [])) <= {"text/plain", "text/markdown"}


def test_every_picture_has_a_caption_and_alt_text(report):
    pictures = [c for c in cells(report, "code") if "<Figure" in str(c.outputs)]
    described = [
        option
        for option in figure_options(report)
        if option["figure"]["caption"] and option["image"]["alt"]
    ]
    assert len(described) == len(pictures) > 0


def test_there_are_five_exercises_with_folded_solutions(report):
    text = prose(report)
    exercises = re.findall(r"\{exercise\}.*\n:label: (\S+)", text)
    assert len(exercises) >= 5
    assert re.findall(r"\{solution-start\} (\S+)\n:class: dropdown", text) == exercises


def test_every_data_file_is_compared(report):
    shown = "".join(str(cell.outputs) for cell in cells(report, "code"))
    for path in (ROOT / "data" / report).glob("*.csv"):
        # No computation can be held to a measurement.
        if not path.stem.startswith("measured-"):
            assert re.search(rf"{report}/{path.stem}: \d+ cells", shown)


def test_errata_cited_in_the_prose_exist(report):
    known = set(printed.errata(report).index)
    letter = next(iter(known))[0]
    cited = set(re.findall(rf"(?<![\w$(]){letter}\d+\b", prose(report)))
    assert cited <= known
