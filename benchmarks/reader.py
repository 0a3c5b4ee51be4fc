"""The command on a large CSV, against pandas.read_csv and the same call from Python.

Each figure is of a whole new process, imports included. Linux only.

    python benchmarks/reader.py [ROWS]
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from measuring import header, row

# A child's ru_maxrss starts at its parent's, so the child reports its own peak.
MEASURED = """
import re, sys, time
{}
peak = re.findall(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[0]
print(time.process_time(), int(peak) / 1024, file=sys.stderr)
"""


def tables(n):
    """Each table's name, its data, the dialect for pandas, and how it is quoted."""
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(size=(n, 21)).round(4)).add_prefix("x")
    yield "numbers", numbers, {}, csv.QUOTE_MINIMAL
    mixed = numbers.mask(rng.random(numbers.shape) < 0.005)
    for name in ["x18", "x19", "x20"]:
        mixed[name] = rng.choice(["Zürich", "New York", "a; b", 'the "best"'], n)
    mixed["x0"] += mixed["x20"] == "Zürich"
    yield "text, quotes, gaps, `;` and `1,5`", mixed, {"sep": ";", "decimal": ","}, csv.QUOTE_ALL


def measure(code):
    """CPU seconds and peak megabytes."""
    command = [sys.executable, "-c", MEASURED.format(code)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return [float(word) for word in done.stderr.split()[-2:]]


def compare(name, task, arguments, call):
    ours = measure(f"from pysubshrink.cli import main; assert main({[task, *arguments]}) == 0")
    theirs = measure(f"import pandas as pd, pysubshrink as ss; {call}")
    row(name, task, *(f"{seconds:.1f} s, {peak:.0f} MB" for seconds, peak in (ours, theirs)))


def main(n):
    header(f"{n:,} rows, 21 columns", "table", "task", "command", "pandas and Python")
    with tempfile.TemporaryDirectory() as folder:
        file, model, output = (f"{folder}/{x}" for x in ["data.csv", "model.json", "out.csv"])
        for name, data, dialect, quoting in tables(n):
            read = f"pd.read_csv({file!r}, **{dialect})"
            fit = f"ss.subshrink('x0 ~ .', {read}).fit(k=3, lam=1)"
            data[:500].to_csv(file, index=False, quoting=quoting, **dialect)
            measure(f"import pandas as pd, pysubshrink as ss; {fit}")  # compiles, if need be
            data.to_csv(file, index=False, quoting=quoting, **dialect)
            name += f" ({Path(file).stat().st_size / 1e6:.0f} MB)"
            flags = ["--k", "3", "--lam", "1", "--save", model]
            call = f"fit = {fit}; print(fit.summary()); fit.save({model!r})"
            compare(name, "fit", [file, "x0 ~ .", *flags], call)
            call = f"pd.Series(ss.load({model!r}).predict({read})).to_csv({output!r})"
            compare(name, "predict", [model, file, "--output", output], call)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300_000)
