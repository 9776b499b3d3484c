"""A slider offers frames for the static page and redraws in Jupyter."""

import re

import matplotlib.pyplot as plt
import pytest

from capnb.figures import Slider


@pytest.fixture
def drawn():
    plt.switch_backend("agg")
    return []


@pytest.fixture
def slider(drawn):
    def draw(value):
        drawn.append(value)
        figure = plt.figure(figsize=(1, 1))
        figure.text(0.2, 0.5, f"{value:g}")
        return figure

    return Slider(draw, "x < y", [1, 10, 100], start=12, alt="a number")


def test_the_static_form_has_distinct_frames_and_shows_one(slider):
    page = slider._repr_mimebundle_()["text/html"]
    assert len(set(re.findall(r'src="([^"]+)"', page))) == 3
    assert re.findall(r'data-value="(\d+)"[^>]*display:block', page) == ["10"]
    assert "x &lt; y" in page
    assert plt.get_fignums() == []


def test_the_live_form_redraws_between_the_frames(slider, drawn):
    assert "application/vnd.jupyter.widget-view+json" in slider._repr_mimebundle_()
    control, picture = slider.widget().children
    before = bytes(picture.value)
    control.value = 37
    assert drawn[-1] == 37
    assert bytes(picture.value) != before
