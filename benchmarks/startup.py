"""Start-up: a new process imports, fits the diabetes data by CV and prints the summary.

    python benchmarks/startup.py

The first process has an empty compilation cache, as after installing. The later ones reuse it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from statistics import median

PROGRAM = """
import pysubshrink as ss
print(ss.subshrink("y ~ .", ss.datasets.load_diabetes()).fit().summary())
"""


def seconds_to_summary(cache: str) -> float:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=5, help="later processes (default: 5)")
    repeats = parser.parse_args().repeats

    with tempfile.TemporaryDirectory() as cache:
        first = seconds_to_summary(cache)
        later = [seconds_to_summary(cache) for _ in range(repeats)]

    print("| process | time (s) |")
    print("| --- | ---: |")
    print(f"| the first, which compiles | {first:.2f} |")
    print(f"| later ones, median of {repeats} | {median(later):.2f} |")
    print(f"| later ones, range | {min(later):.2f} to {max(later):.2f} |")


if __name__ == "__main__":
    main()
