"""Run the paper's experiments, and make the tables and figures of vignettes/benchmark.md.

    python benchmarks/paper.py OUT --data FOLDER

OUT keeps every finished fit, so the same command resumes a run, or redraws a finished one. The
tables are printed as Markdown. FOLDER holds the four real data sets.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib import pyplot
from PIL import Image

from pysubshrink import compare
from pysubshrink.compare import figures, real

EXPERIMENTS = [
    *("bayesian", "competitors", "introduction", "example1", "example2", "certify", "ultra_high"),
    *real.SOURCES,
]
PAPER_LASSO_SIZES = [11.4, 17.8, 18.4, 8.3, 12.0, 16.6]
# The comparisons that the paper's claims rest on, besides l2+l0 against every other method.
PAIRS = [
    ("l1+l0", "l0"),
    ("l1+l0", "lasso"),
    ("l0", "lasso"),
    ("l0", "ridge"),
    ("lasso", "ridge"),
    ("lasso", "elastic_net"),
    ("polished_lasso", "lasso"),
    ("l2+l0 k≤30", "lasso"),
    *(("l1+l0", rival) for rival in ("adaptive_enet", "mnet", "relaxed_lasso", "sslasso")),
    ("horseshoe", "sslasso"),
    ("ebreg", "sslasso"),
    *((f"{ours} certified", ours) for ours in ("l1+l0", "l2+l0", "l0")),
]


def run(name, options):
    """One experiment's table."""
    # These two have settings in common, whose slow fits are then made only once.
    out = options.out / ("competitors" if name == "bayesian" else name)
    data = options.data if name in real.SOURCES else None
    return compare.run(name, size=options.size, data=data, out=out, n_jobs=options.jobs).table


def by_setting(table):
    """Each setting's short label, with its rows."""
    for (scenario, protocol), rows in table.groupby(["scenario", "protocol"], sort=False):
        label = scenario.replace("Example ", "Ex. ").replace("n=", "").replace(", p=", " × ")
        yield label + {"test": ", test", "cv": ", CV"}.get(protocol, ""), rows


def wide(rows, column):
    """Replications down, methods across."""
    values = rows.pivot(index="replication", columns="method", values=column)
    return values[rows["method"].unique()]


def markdown(title, rows):
    """Print {label: {column: text}} as a table."""
    frame = pd.DataFrame.from_dict(rows, orient="index").fillna("")
    print(f"\n### {title}\n")
    for cells in [["", *frame.columns], ["---"] * (frame.shape[1] + 1), *frame.itertuples()]:
        print("| " + " | ".join(map(str, cells)) + " |")


def means(rows):
    """Mean error ± standard error (mean size). An arrow marks a paired difference from l2+l0."""
    errors, sizes = wide(rows, "relative_error"), wide(rows, "size")
    cells = {}
    for method, error in errors.items():
        gap = error - errors["l2+l0"]
        mark = "" if not abs(gap.mean()) > 2 * gap.sem() else " ▲" if gap.mean() > 0 else " ▼"
        size = sizes[method].mean()
        shown = f"{size:.1f}" if size < 100 else f"{size:.0f}"
        cells[method] = f"{error.mean():.3f} ± {error.sem():.3f}{mark} ({shown})"
    return cells


def differences(rows, column, digits):
    """Paired differences ± their standard errors, in bold beyond two standard errors."""
    values = wide(rows, column)
    cells = {}
    for first, second in [*(("l2+l0", other) for other in values), *PAIRS]:
        if first != second and first in values and second in values:
            gap = values[first] - values[second]
            text = f"{gap.mean():+.{digits}f} ± {gap.sem():.{digits}f}"
            cells[f"{first} − {second}"] = (
                f"**{text}**" if abs(gap.mean()) > 2 * gap.sem() else text
            )
    return cells


def introduction(rows, paper_size):
    """Each curve at its best k, and the size of the best lasso."""
    errors, sizes = wide(rows, "relative_error"), wide(rows, "size")
    best = [errors.filter(regex=rf"^{name} k=").mean().idxmin() for name in (r"l1\+l0", r"l2\+l0")]
    best_l0 = errors.filter(regex="^l0 k=").mean().idxmin()
    cells = {}
    for method in [*best, best_l0, "lasso", "ridge"]:
        name, _, budget = method.partition(" ")
        cells[name] = f"{errors[method].mean():.3f} ± {errors[method].sem():.3f}"
        cells[name] += f" ({budget})" if budget else ""
    gap = errors[best_l0] - errors["lasso"]
    cells["l0 − lasso"] = f"{gap.mean():+.3f} ± {gap.sem():.3f}"
    cells["lasso size"] = f"{sizes['lasso'].mean():.1f} ± {sizes['lasso'].sem():.1f}"
    cells["in the paper"] = paper_size
    return cells


def report(name, table):
    settings = dict(by_setting(table))
    if name == "introduction":
        both = zip(settings.items(), PAPER_LASSO_SIZES, strict=False)
        markdown(name, {label: introduction(rows, size) for (label, rows), size in both})
        return
    parts = {
        "relative error (size)": means,
        "paired differences in error": lambda rows: differences(rows, "relative_error", 3),
        "paired differences in size": lambda rows: differences(rows, "size", 1),
        "median seconds": lambda rows: wide(rows, "seconds").median().map("{:.2f}".format),
    }
    for title, cells in parts.items():
        markdown(f"{name}: {title}", {label: dict(cells(rows)) for label, rows in settings.items()})
    if name == "certify":
        notes = wide(table, "note").filter(like="certified")
        markdown("certify: outcomes", notes.to_dict(orient="index"))


def save(figure, file):
    """Write a PNG of few colours, which is much smaller."""
    figure.savefig(file, dpi=100)
    pyplot.close(figure)
    Image.open(file).convert("RGB").quantize(128, method=Image.Quantize.MAXCOVERAGE).save(
        file, optimize=True
    )


def draw(tables, folder):
    folder.mkdir(parents=True, exist_ok=True)
    pictures = {name: table for name, table in tables.items() if name not in real.SOURCES}
    pictures.pop("certify", None)
    if observed := [table for name, table in tables.items() if name in real.SOURCES]:
        pictures["real"] = pd.concat(observed, ignore_index=True)
    if "example1" in tables:
        table = tables["example1"]
        pictures["readme"] = table[table["scenario"].isin(table["scenario"].unique()[3:5])]
    for name, table in pictures.items():
        if not table.empty:
            save(figures.box_plots(table), folder / f"{name}.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="the folder that keeps the fits")
    parser.add_argument("--data", type=Path, help="the folder with the real data sets")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    parser.add_argument("--size", choices=["quick", "full"], default="full")
    parser.add_argument("--jobs", type=int, help="worker processes (default: one per core)")
    parser.add_argument("--figures", type=Path, help="where to draw (default: OUT/figures)")
    options = parser.parse_args()
    if options.data is None and set(options.only) & set(real.SOURCES):
        parser.error("the real data sets need --data FOLDER; or leave them out with --only")

    tables = {}
    for name in options.only:
        tables[name] = run(name, options)
        report(name, tables[name])
    everything = pd.concat(tables.values(), ignore_index=True)
    everything.to_csv(options.out / "table.csv", index=False)
    draw(tables, options.figures or options.out / "figures")

    print("\nVersions:", "; ".join(sorted(set(everything["version"]) - {""})))
    failed = everything[everything["failure"] != ""]
    print(f"{len(failed)} fits failed.")
    if len(failed):
        print(failed.value_counts(["scenario", "method", "failure"]).to_string())


if __name__ == "__main__":
    main()
