"""The bench experiment works on a student's own readings, and explains bad ones."""

from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from scipy.constants import epsilon_0

from capnb import disk_pair_capacitance

NOTEBOOK = Path(__file__).parents[2] / "book" / "experiment.ipynb"
TYPED = {
    "spacers": [2, 3, 4],
    "readings_pF": [140, 100, 80],
    "width_mm": 200,
    "length_mm": 200,
    "spacer_mm": 1.5,
    "spacer_sd_mm": 0.02,
    "pitch_mm": None,
    "wire_diameter_mm": None,
}


@pytest.fixture
def run(monkeypatch):
    """Run every cell, with the student's entries in place of the readings' cell."""
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))

    def run(**entries):
        names = {}
        for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
            if "readings" in cell.metadata.get("tags", []):
                names.update(TYPED | entries)
            elif cell.cell_type == "code":
                exec(cell.source, names)
        return names

    return run


def test_foil_gives_back_a_known_stray(run):
    # The readings are made by another solver, for disks of the same area. A square
    # has 13% more edge, which adds between 0.4 and 1 pF to a fringing of 5 to 7 pF.
    spacers = np.array([6, 2, 4, 3, 4])
    disks = disk_pair_capacitance(radius=0.2 / np.sqrt(np.pi), gap=1.5e-3 * spacers)
    names = run(spacers=list(spacers), readings_pF=list(1e12 * disks.value + 20))
    assert 19 < names["stray"] < 19.6
    assert names["error"] < 0.1


def test_mesh_is_a_plate_set_back(run):
    # The thin-wire setback (a/4π) ln(a/2πr) is good to a few percent of itself.
    names = run(pitch_mm=5, wire_diameter_mm=0.1, readings_pF=[95, 75, 62])
    setback = 5 / (4 * np.pi) * np.log(5 / (2 * np.pi * 0.05))
    plates = names["predict"](names["gaps_mm"] + 0.05 + setback, names["plate"])
    np.testing.assert_allclose(names["predicted"], plates, rtol=0.02)
    assert np.all(names["predicted"] < 1e15 * epsilon_0 * 0.04 / names["gaps_mm"])


def test_readings_in_nanofarads_are_questioned(run, capsys):
    run(readings_pF=[0.14, 0.1, 0.08])
    assert "Are they in pF" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"readings_pF": [140, 100]}, "spacers has 3 entries, but readings_pF has 2"),
        ({"readings_pF": [140, "100", 80]}, "readings_pF must be a list of positive"),
        ({"readings_pF": [140, np.nan, 80]}, "readings_pF must be a list of positive"),
        ({"readings_pF": [140, [99, 101], 80]}, "readings_pF must be a list"),
        ({"readings_pF": [80, 100, 140]}, "must fall as the gap grows"),
        ({"spacers": [2, 2, 3]}, "at least three different"),
        ({"spacers": [0, 1, 2]}, "spacers must be a list of positive"),
        ({"spacer_mm": 0.0015}, "must be at least 0.566 mm"),
        ({"width_mm": (20, 5)}, "width_mm must be one positive number"),
        ({"pitch_mm": 6}, "wire_diameter_mm must be one positive number"),
        ({"pitch_mm": 0.5, "wire_diameter_mm": 6}, "2.5 to 1000 wire diameters"),
        ({"pitch_mm": 60, "wire_diameter_mm": 13}, "at most 4 times every gap"),
    ],
)
def test_a_bad_entry_is_named(run, entries, message):
    with pytest.raises(ValueError, match=message):
        run(**entries)
