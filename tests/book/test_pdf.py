"""The PDF's build names what TeX lacks before it runs anything."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "book" / "pdf.py"


def test_missing_tex_packages_are_named_at_once(tmp_path):
    done = subprocess.run(
        [sys.executable, SCRIPT],
        env=os.environ | {"PATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1
    assert done.stdout == ""
    assert "apt-get install texlive-xetex latexmk" in done.stderr
    assert "fonts-freefont-otf: FreeSerif.otf" in done.stderr
