"""Random tables: each form reads back equal, and damage gets the reader's own message."""

import bz2
import csv
import gzip
import io
import lzma
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pysubshrink.cli.options import ReadOptions
from pysubshrink.cli.reader import for_formula, read_cells

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WORDS = ["red", "Zürich", "New York", "a,b", "c;d", 'the "best"', "#tag", "x|y", "None"]


def random_table(rng):
    n = rng.integers(8, 25)
    kinds = [
        lambda: rng.normal(size=n).round(2),
        lambda: rng.integers(-50, 5000, n).astype(float),
        lambda: np.array(
            [float(f"{x:.7g}") for x in rng.normal(size=n) * 10.0 ** rng.integers(-9, 3)]
        ),
        lambda: np.where(rng.random(n) < 0.2, np.nan, rng.normal(size=n).round(1)),
        lambda: rng.choice(WORDS, n).tolist(),
    ]
    columns = {f"x{j}": kinds[rng.integers(5)]() for j in range(rng.integers(1, 5))}
    table = pd.DataFrame(columns | {"y": rng.normal(size=n).round(2)})
    return table[rng.permutation(table.columns)]


def delimited(table, rng):
    separator = rng.choice(list(",;\t|"))
    text = table.to_csv(
        index=rng.random() < 0.3,
        sep=separator,
        decimal=rng.choice([".", ","]),
        na_rep=rng.choice(["", "NA", "NaN", "#N/A", "-999.0"]),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL])),
        lineterminator="\n",
    )
    text = rng.choice(["", "# a note, with a comma\n", "Trial\n\n"]) + text
    text += rng.choice(["", "\n\n", "# end\n"])
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def typed_by_hand(table, rng):
    def line(cells):
        return "".join(
            f"{rng.choice([' ', '   ', chr(9), ' ' + chr(9)])}{x}" for x in cells
        ).lstrip()

    def spelt(x):
        return '"' + x.replace('"', '""') + '"' if isinstance(x, str) else x

    rows = [line(map(spelt, row)) for row in table.itertuples(index=False)]
    return "\n".join([rng.choice(["", "# "]) + line(table), *rows]).encode()


def by_numpy(table, rng):
    stream, separator = io.BytesIO(), rng.choice(list(" ,\t"))
    header = rng.choice(["", "Run 5 of 7\n"]) + separator.join(table)
    np.savetxt(stream, table, delimiter=separator, header=header, footer=rng.choice(["", "done"]))
    return stream.getvalue()


def binary(method, **options):
    def write(table, _):
        getattr(table, method)(stream := io.BytesIO(), **options)
        return stream.getvalue()

    return write


def compressed(table, rng):
    return [gzip, bz2, lzma][rng.integers(3)].compress(delimited(table, rng))


FORMS = {
    "delimited": (delimited, 200),
    "typed by hand": (typed_by_hand, 100),
    "NumPy": (by_numpy, 50),
    "compressed": (compressed, 20),
    "Parquet": (binary("to_parquet"), 15),
    "Stata": (binary("to_stata", version=118), 15),
    "xlsx": (binary("to_excel"), 10),
}


def examples(form):
    write, count = FORMS[form]
    for seed in range(count):
        rng = np.random.default_rng(seed)
        table = random_table(rng)
        table = table.select_dtypes("number") if form == "NumPy" else table
        yield table, write(table, rng), rng


def read(file, content):
    file.write_bytes(content)
    options = ReadOptions(na=["-999", "#N/A"])
    return for_formula(read_cells(file, options), options, "y ~ .")


@pytest.mark.parametrize("form", FORMS)
def test_what_is_written_reads_back_equal(tmp_path, form):
    for table, content, _ in examples(form):
        frame = read(tmp_path / "table", content)
        pd.testing.assert_frame_equal(frame, table, check_exact=True, obj=repr(content[:300]))


@pytest.mark.parametrize("form", FORMS)
def test_damaged_bytes_give_a_table_or_a_message_of_our_own(tmp_path, form):
    origins = []
    for _, content, rng in examples(form):
        at = rng.integers(len(content))
        for damaged in (content[:at], content[:at] + rng.bytes(3) + content[at + 3 :]):
            try:
                read(tmp_path / "table", damaged)
            except ValueError as error:
                origins.append(traceback.extract_tb(error.__traceback__)[-1])
    for origin in origins:
        assert {"reader", "design"} & set(Path(origin.filename).parts[-3:-1])
        assert origin.line.startswith("raise ValueError")
    assert len(origins) >= FORMS[form][1] / 2


@pytest.mark.parametrize("seed", range(30))
def test_a_lost_field_or_a_stray_word_is_reported_with_its_row(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng).select_dtypes("number").assign(z=1.5)
    separator = rng.choice(list(",;\t "))
    lines = table.to_csv(sep=separator, index=False, na_rep="NA").splitlines()
    at = rng.integers(1, len(lines))
    lines[at] = lines[at].rpartition(separator)[0] + rng.choice(["", f"{separator}oops"])
    with pytest.raises(ValueError, match=rf"[Rr]ow {at + 1}\b"):
        read(tmp_path / "table", "\n".join(lines).encode())
