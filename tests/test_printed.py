"""The comparison with printed numbers, on a small data folder made for the purpose."""

import re

import numpy as np
import pytest

from capnb import printed

HEADER = "id,report,place,printed,right,kind,evidence,cells,bound\n"
RIGHT = [[1.234, 20.04], [0.5, 3e-5]]


@pytest.fixture
def errata(tmp_path, monkeypatch):
    """Point the comparison at one table, and return a way to set its erratum."""
    (tmp_path / "r").mkdir()
    (tmp_path / "r" / "t.csv").write_text("x,p,q\n1,1.23,20.0\n2,.500,<1e-4\n")
    monkeypatch.setattr(printed, "_DATA", tmp_path)

    def write(cells="", bound=""):
        (tmp_path / "errata.csv").write_text(f"{HEADER}R1,r,,,,,,{cells},{bound}\n")

    write()
    return write


@pytest.mark.parametrize(
    ("value", "verdict"),
    [
        (1.2349, "agrees"),
        (1.2251, "agrees"),
        (1.2351, "last digit"),
        (1.2151, "last digit"),
        (1.2451, "differs"),
        (-1.23, "differs"),
    ],
)
def test_verdicts_count_units_of_the_last_printed_digit(errata, value, verdict):
    cells = printed.grade("r/t", {"q": [20, 2e-4], "p": [value, 0.502]}).cells
    assert [cell.verdict for cell in cells] == [verdict, "agrees", "differs", "differs"]


def test_a_difference_needs_an_erratum_that_bounds_it(errata):
    wrong = [[1.3, 20.04], RIGHT[1]]
    for cells, bound in [("", ""), ("t:p:1", 0.05), ("t:p:2", 0.1), ("t:q:1", 0.1)]:
        errata(cells, bound)
        with pytest.raises(
            printed.MismatchError, match=r"printed 1\.23, computed 1\.3"
        ):
            printed.compare("r/t", wrong)
    errata("t:p:1 to 2", 0.06)
    comparison = printed.compare("r/t", wrong)
    assert comparison.counts == {"agrees": 3, "last digit": 0, "differs": 1}
    assert "**1.23**" in comparison.as_printed()
    assert re.search(r"1\.23 .* 1\.300 .* R1", comparison.differences())


@pytest.mark.parametrize(
    ("cells", "message"),
    [("t:p:1", "covers no"), ("t:z:1", "not in"), ("t:p:9", "not in")],
)
def test_an_erratum_that_covers_nothing_raises(errata, cells, message):
    errata(cells, 0.1)
    with pytest.raises(printed.MismatchError, match=message):
        printed.compare("r/t", RIGHT)


def test_no_cell_can_be_left_out(errata):
    with pytest.raises(ValueError, match="keys"):
        printed.compare("r/t", {"p": [1.23, 0.5]})
    with pytest.raises(ValueError, match="shape"):
        printed.compare("r/t", RIGHT[:1])
    with pytest.raises(printed.MismatchError, match="not finite"):
        printed.compare("r/t", [[np.nan, 20], RIGHT[1]])


def test_unknown_names_list_the_known_ones():
    with pytest.raises(ValueError, match="baum/table-1a"):
        printed.load("baum/table-9")
    with pytest.raises(ValueError, match="chu-cho"):
        printed.errata("chu")


def test_every_erratum_names_a_table_that_exists_and_has_a_bound():
    errata = printed.errata()
    assert errata.index.is_unique
    for _, row in errata.iterrows():
        assert bool(row["cells"]) == bool(row["bound"])
        for entry in filter(None, row["cells"].split(";")):
            table, column, _ = entry.strip().split(":")
            assert column in printed.load(f"{row['report']}/{table}")


def test_the_tables_are_whole():
    assert sum(printed.load(f"baum/table-1{part}").size for part in "abcd") == 576
    sizes = [printed.load(f"chu-cho/table-{name}").size for name in ("1", "2", "3-1")]
    assert sizes == [16, 24, 100]


def test_each_tables_status_follows_from_the_errata_that_cover_it():
    inventory = printed.inventory()
    assert len(inventory) == 68
    for label, item in inventory[inventory["kind"] == "table"].iterrows():
        errata, table = (
            printed.errata(item["report"]),
            label.removeprefix(item["report"]),
        )
        kinds = set(errata["kind"][errata["cells"].str.contains(f"{table[1:]}:")])
        if "unexplained" in kinds:
            assert item["status"] in ("partly unexplained", "not reproduced")
        else:
            assert item["status"] in (
                ["corrected"] if kinds else ["reproduced", "measured"]
            )
