"""The package as a user gets it: from a wheel or a git URL, away from the checkout.

Only capnb is installed afresh. Its dependencies are those of the running environment,
so nothing is downloaded.
"""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
LEFTOVERS = [
    "book/_build/html/index.html",
    "book/.jupyter_cache/global.db",
    "book/chapters/.ipynb_checkpoints/baum-checkpoint.ipynb",
    "book/__pycache__/refresh.pyc",
    "data/.ipynb_checkpoints/errata-checkpoint.csv",
]
CHAPTER = "chapters/deloach"


def run(*command, folder, site=None):
    """Run a command and return its output. Packages in `site` come before others."""
    env = {k: v for k, v in os.environ.items() if not k.startswith("GIT_")}
    env |= {"PYTHONUTF8": "1", "JUPYTER_PREFER_ENV_PATH": "1"}
    env |= {"PYTHONPATH": str(site)} if site else {}
    done = subprocess.run(
        command, cwd=folder, env=env, capture_output=True, encoding="utf-8", check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix() for path in paths}


def install(requirement, folder):
    """Install capnb under `folder`, and return a function that runs Python with it."""
    site = folder / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, requirement, folder=folder)

    def python(*arguments):
        return run(sys.executable, *arguments, folder=folder, site=site)

    found = python(
        "-c", "import importlib.util as u; print(u.find_spec('capnb').origin)"
    )
    assert Path(found.strip()).is_relative_to(site)
    return python


def build(python, book):
    """Build strictly, and run one chapter. The other pages are read but not run."""
    config = yaml.safe_load((book / "_config.yml").read_text(encoding="utf-8"))
    others = {path.name for path in book.rglob("*.ipynb")} - {
        f"{Path(CHAPTER).name}.ipynb"
    }
    config["execute"]["exclude_patterns"] = sorted(others)
    (book / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    main = "from jupyter_book.cli.main import main; main()"
    python("-c", main, "build", book, "-W", "-n", "--keep-going")
    return book / "_build" / "html"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The working tree's sources, with no .gitignore to hide anything."""
    folder = tmp_path_factory.mktemp("checkout")
    unwanted = shutil.ignore_patterns("_build", "__pycache__", ".*")
    for name in ("capnb", "data", "book"):
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    """A wheel built from a checkout in which the book has been opened and built."""
    folder = tmp_path_factory.mktemp("wheel")
    used = shutil.copytree(checkout, folder / "used")
    for name in LEFTOVERS:
        (used / name).parent.mkdir(parents=True, exist_ok=True)
        (used / name).write_text("left over")
    run(*PIP, "wheel", *OFFLINE, used, folder=folder)
    shutil.rmtree(used)
    return next(folder.glob("*.whl"))


def test_the_wheel_carries_the_data_and_the_book_and_no_leftovers(checkout, wheel):
    places = {"capnb": "capnb", "data": "capnb/_data", "book": "capnb/_book"}
    expected = {
        f"{to}/{f}" for name, to in places.items() for f in files(checkout / name)
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {n for n in archive.namelist() if ".dist-info/" not in n} == expected


def test_from_a_wheel_a_student_copy_runs_and_builds(wheel, tmp_path):
    python = install(wheel, tmp_path)
    python("-m", "capnb", "copy", "course", "--student")
    html = build(python, tmp_path / "course")
    page = (html / f"{CHAPTER}.html").read_text(encoding="utf-8")
    assert 'class="exercise admonition"' in page
    assert 'class="solution' not in page
    assert 'class="capnb-slider"' in page


def test_from_a_git_url_a_copy_builds_with_plain_downloads(checkout, tmp_path):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    repository = shutil.copytree(checkout, tmp_path / "repository")
    settings = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false"]
    git = ["git", *(part for setting in settings for part in ("-c", setting))]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Add the sources"]):
        run(*git, *arguments, folder=repository)
    python = install(f"git+{repository.as_uri()}", tmp_path)
    python("-m", "capnb", "copy", "course")
    html = build(python, tmp_path / "course")

    download = f"_sources/{CHAPTER}.ipynb"
    assert download in (html / f"{CHAPTER}.html").read_text(encoding="utf-8")
    for path in (html / "_sources").rglob("*.ipynb"):
        cells = nbformat.read(path, as_version=4).cells
        text = "\n".join(c.source for c in cells if c.cell_type == "markdown")
        assert re.findall(r"```\{.*|:::.*|\{[\w:]+\}`.*|\(\S+\)=\n|\]\(#.*", text) == []
    cells = nbformat.read(html / download, as_version=4).cells
    source = nbformat.read(ROOT / "book" / f"{CHAPTER}.ipynb", as_version=4).cells
    code = [
        [c.source for c in each if c.cell_type == "code"] for each in (cells, source)
    ]
    assert code[0] == code[1]
    captions = [cell for cell in cells if "caption" in cell.metadata.get("tags", [])]
    assert (
        0
        < len(captions)
        == len([c for c in source if "<Figure" in str(c.get("outputs"))])
    )
    assert any("image/png" in str(cell.get("outputs")) for cell in cells)
