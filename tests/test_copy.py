"""``python -m capnb copy``, run from the checkout."""

import re
from pathlib import Path

import nbformat
import pytest

from capnb import _copy
from capnb.__main__ import _main

BOOK = Path(__file__).parents[1] / "book"
NOTEBOOKS = [
    path.relative_to(BOOK).as_posix()
    for path in sorted([*BOOK.glob("*.ipynb"), *BOOK.glob("chapters/*.ipynb")])
]


def copy(folder, *options):
    _main(["copy", str(folder), *options])
    return folder


def refusal(capsys, folder):
    with pytest.raises(SystemExit) as stop:
        copy(folder)
    assert stop.value.code != 0
    return capsys.readouterr().err


def cells(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    return notebook.cells


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return copy(tmp_path_factory.mktemp("full") / "new" / "my book")


@pytest.fixture(scope="module")
def student(tmp_path_factory):
    return copy(tmp_path_factory.mktemp("student"), "--student")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_copy_adds_visible_captions_and_changes_nothing_else(full, name):
    source, copied = cells(BOOK / name), cells(full / name)
    added = [cell for cell in copied if cell not in source]
    assert [cell for cell in copied if cell not in added] == source
    figures = [cell.metadata.get("mystnb", {}).get("figure") for cell in source]
    assert [c.source for c in added] == [f"> {f['caption']}" for f in figures if f]
    assert all(tagged(cell, "remove-cell") for cell in added)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_student_copy_has_empty_cells_in_place_of_solutions(full, student, name):
    # Find the solutions by their directives, so that a missing tag shows.
    expected, solving = [], False
    for cell in cells(full / name):
        solving |= "{solution-start}" in cell.source
        if not solving:
            expected.append((cell.cell_type, cell.source))
        if "{exercise}" in cell.source:
            expected.append(("code", ""))
        solving &= "{solution-end}" not in cell.source
    copied = cells(student / name)
    assert [(cell.cell_type, cell.source) for cell in copied] == expected
    assert not any(c.get("outputs") or c.get("execution_count") for c in copied)


def test_no_page_of_a_student_copy_holds_a_solution(student):
    pages = [*student.rglob("*.md"), *student.rglob("*.ipynb")]
    directive = re.compile(r'^ *"?```+\{solution', re.M)
    texts = {page.name: page.read_text(encoding="utf-8") for page in pages}
    assert [name for name, text in texts.items() if directive.search(text)] == []


def test_a_copy_says_how_to_open_and_build_it(full):
    readme = (full / "README.md").read_text(encoding="utf-8")
    assert "jupyter lab" in readme
    assert "jupyter-book build ." in readme


def test_the_current_folder_will_do_if_it_is_empty(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert "empty string" in refusal(capsys, "")
    copy(".")
    assert Path("_toc.yml").is_file()


@pytest.mark.parametrize("name", ["README.md", ".hidden"])
def test_a_folder_that_is_not_empty_is_refused(tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert f"not empty: it holds {name}" in refusal(capsys, tmp_path)
    assert "not a folder" in refusal(capsys, tmp_path / name)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {name: "mine"}


def test_leftovers_of_a_used_checkout_are_not_copied(tmp_path, monkeypatch):
    for name in ("_toc.yml", "_build/a", "x/.ipynb_checkpoints/a", "__pycache__/a"):
        (tmp_path / "book" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "book" / name).touch()
    monkeypatch.setattr(_copy, "_BOOK", tmp_path / "book")
    copied = copy(tmp_path / "copy").iterdir()
    assert {path.name for path in copied} == {"_toc.yml", "README.md"}


@pytest.mark.parametrize("failure", [OSError("disk full"), KeyboardInterrupt()])
@pytest.mark.parametrize("folder", [".", "new/book"])
def test_a_failed_copy_leaves_nothing(tmp_path, monkeypatch, failure, folder):
    real_open = Path.open

    def open_or_fail(path, mode="r", *args, **kwargs):
        if path.name == "README.md" and "x" in mode:
            assert (path.parent / "chapters" / "baum.ipynb").is_file()
            raise failure
        return real_open(path, mode, *args, **kwargs)

    monkeypatch.setattr(Path, "open", open_or_fail)
    with pytest.raises((SystemExit, KeyboardInterrupt)):
        copy(tmp_path / folder)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_appears_during_the_copy_is_kept(tmp_path):
    (tmp_path / "b").write_text("mine")
    with pytest.raises(FileExistsError):
        _copy._write_all({tmp_path / "a": b"book", tmp_path / "b": b"book"})
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"b": "mine"}
