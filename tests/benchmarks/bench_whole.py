"""Wall time of a clean build of the book, and of the whole test run after it."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]


def main():
    for folder in ("html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(ROOT / "book" / "_build" / folder, ignore_errors=True)
    print("| command | seconds |\n|---|--:|")
    for target in ("book", "test"):
        start = time.perf_counter()
        run = subprocess.run(
            ["make", target], cwd=ROOT, capture_output=True, check=False
        )
        if run.returncode:
            report = (run.stdout + run.stderr)[-3000:].decode(errors="replace")
            sys.exit(f"make {target} failed:\n{report}")
        print(f"| make {target} | {time.perf_counter() - start:.0f} |", flush=True)
