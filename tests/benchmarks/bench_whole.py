"""Wall time of a clean build of the book, and of the whole test run after it."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent
STEPS = {
    "clean build": [TOOLS / "jupyter-book", "build", "book", "-W", "-n", "--all"],
    "test run": [sys.executable, "-m", "pytest", "-q"],
}


def main():
    for folder in ("html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(ROOT / "book" / "_build" / folder, ignore_errors=True)
    print("| step | seconds |\n|---|--:|")
    for name, command in STEPS.items():
        start = time.perf_counter()
        run = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
        if run.returncode:
            sys.exit(
                f"the {name} failed:\n{run.stdout[-3000:].decode(errors='replace')}"
            )
        print(f"| {name} | {time.perf_counter() - start:.0f} |", flush=True)
