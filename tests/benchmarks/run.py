"""Run every bench_*.py beside this file, or those named: run.py solvers chapters."""

import importlib
import sys
from pathlib import Path

if __name__ == "__main__":
    files = sorted(Path(__file__).parent.glob("bench_*.py"))
    for name in sys.argv[1:] or [file.stem.removeprefix("bench_") for file in files]:
        print(f"\n## {name}\n", flush=True)
        importlib.import_module(f"bench_{name}").main()
