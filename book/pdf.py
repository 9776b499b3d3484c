"""Run the book and typeset it as _build/latex/capnb.pdf, beside this file.

Running the chapters takes minutes, so first name whatever TeX lacks.
"""

import shutil
import subprocess
import sys
from pathlib import Path

BOOK = Path(__file__).resolve().parent
LATEX = BOOK / "_build" / "latex"

# Each of Debian's packages, with the programs and files that the book needs from it.
NEEDS = {
    "texlive-xetex": ["xelatex"],
    "latexmk": ["latexmk"],
    "texlive-latex-recommended": [
        "fontspec.sty",
        "fancyvrb.sty",
        "booktabs.sty",
        "caption.sty",
    ],
    "texlive-latex-extra": [
        "capt-of.sty",
        "fncychap.sty",
        "framed.sty",
        "needspace.sty",
        "tabulary.sty",
        "titlesec.sty",
        "upquote.sty",
        "varwidth.sty",
        "wrapfig.sty",
    ],
    "texlive-fonts-recommended": ["pzdr.tfm"],
    "fonts-freefont-otf": ["FreeSerif.otf", "FreeSans.otf", "FreeMono.otf"],
}


def installed(name: str) -> bool:
    """Say whether a program is on the path, or a file is where TeX looks."""
    if not Path(name).suffix:
        return shutil.which(name) is not None
    finder = shutil.which("kpsewhich")
    if finder is None:
        return False
    return bool(subprocess.run([finder, name], capture_output=True, check=False).stdout)


def check_tex() -> None:
    """Exit with the names of the missing packages, if there are any."""
    missing = {
        package: absent
        for package, names in NEEDS.items()
        if (absent := [name for name in names if not installed(name)])
    }
    if missing:
        lines = [
            "The PDF needs these TeX packages, which are missing:",
            *(f"  {package}: {', '.join(names)}" for package, names in missing.items()),
            f"On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}",
            "Elsewhere, a full TeX Live or MacTeX has them all.",
        ]
        sys.exit("\n".join(lines))


def run(*command: str, folder: Path) -> None:
    """Run a command, and exit as it did if it fails."""
    if status := subprocess.run(command, cwd=folder, check=False).returncode:
        sys.exit(status)


def typeset(folder: Path) -> None:
    """Run TeX. A character that its font lacks is an error, as the preamble asks."""
    options = ["-g", "-silent", "-halt-on-error", "-interaction=nonstopmode"]
    run("latexmk", "-pdf", "-dvi-", "-ps-", *options, "capnb.tex", folder=folder)


def main() -> None:
    """Check for TeX, run the chapters, and typeset them."""
    check_tex()
    jupyter_book = "from jupyter_book.cli.main import main; main()"
    options = ["--builder", "latex", "-W", "-n", "--keep-going", "--all"]
    run(sys.executable, "-c", jupyter_book, "build", ".", *options, folder=BOOK)
    typeset(LATEX)
    print(f"Wrote {LATEX / 'capnb.pdf'}")


if __name__ == "__main__":
    main()
