"""Reports and solvers check each other, so neither may use the other."""

import re
from pathlib import Path

import pytest

import capnb


@pytest.mark.parametrize(
    ("folder", "other"), [("reports", "solvers"), ("solvers", "reports")]
)
def test_imports_run_one_way(folder, other):
    banned = rf"(capnb\.({other}|figures|printed)|matplotlib|pandas)\b"
    pattern = rf"^\s*((from|import) {banned}|from capnb import (?!_|shapes))"
    files = list((Path(capnb.__file__).parent / folder).rglob("*.py"))
    assert files
    texts = {file.name: file.read_text(encoding="utf-8") for file in files}
    assert [
        name for name, text in texts.items() if re.search(pattern, text, re.M)
    ] == []
