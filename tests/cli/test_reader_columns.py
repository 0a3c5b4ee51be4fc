"""What is done to a whole column at once agrees with the rules for one cell."""

import csv
import io

import numpy as np
import pyarrow as pa
import pytest

from pysubshrink.cli.options import ReadOptions
from pysubshrink.cli.reader import Cells, for_formula, read_cells
from pysubshrink.cli.reader.cells import NUMBER, clean
from pysubshrink.cli.reader.columns import Column
from pysubshrink.cli.reader.values import Values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ODD = ["", "NA", "-", ".", "-999", "-999.0", "-999,0", "99.000", "x9", "inf", "5.", "−1", "1 200"]
ODD += ["1,000,000", "1.000.000", "1,234.5", "1e999", "1e-999", "+-1", "0x10", "1_0", "٣.٥", "true"]


def random_cells(rng):
    """Numbers in one style, with a few odd cells anywhere."""
    style, mark = rng.choice(["{:.0f}", "{:.2f}", "{:.3f}", "{:+.17e}"]), rng.choice([".", ","])
    cells = [style.format(x).replace(".", mark) for x in rng.uniform(1, 900, 40)]
    for i in rng.integers(len(cells), size=rng.integers(3)):
        jumble = "".join(rng.choice(list("0159.,+-eE"), rng.integers(1, 6)))
        cells[i] = str(rng.choice(ODD)) if rng.random() < 0.7 else jumble
    return cells


def outcome(cells, options):
    try:
        return repr(Values(cells, options).infer("x").tolist())
    except ValueError as error:
        return str(error)


def test_bare_numbers_read_at_once_are_those_read_cell_by_cell(monkeypatch):
    at_once = 0
    for seed in range(600):
        rng = np.random.default_rng(seed)
        columns = {name: Column(pa.array(random_cells(rng))) for name in "xy"}
        cells = Cells(columns, np.arange(40), usual_decimal=rng.choice([None, "."]))
        na = [None, ["-999"], ["-999,0", "x9"], ["99"]][rng.integers(4)]
        options = ReadOptions(decimal=rng.choice([None, None, ".", ","]), na=na)
        at_once += columns["x"].bare_numbers(lambda cell: cell == "", []) is not None
        fast = outcome(cells, options)
        with monkeypatch.context() as patch:
            patch.setattr(Column, "bare_numbers", lambda *_: None)
            assert fast == outcome(cells, options), seed
    assert 200 < at_once < 450


def test_one_cell_anywhere_in_a_column_shows_its_decimal_mark():
    for seed in range(500):
        cells = random_cells(np.random.default_rng(seed))
        for mark, other in [".,", ",."]:
            only = [
                x for x in cells if NUMBER[mark].fullmatch(x) and not NUMBER[other].fullmatch(x)
            ]
            assert Column.of(cells).shows(mark) == bool(only and mark in "".join(cells)), seed


def test_fields_cleaned_together_are_those_cleaned_one_by_one():
    rng = np.random.default_rng(0)
    characters = [*"ae1   ", *"\t\n\0\x1a\x1f\x7f\xa0\u0301\u200b\ufeffé"]
    for _ in range(300):
        kinds = rng.integers(1, len(characters) + 1)
        picks = [rng.integers(kinds, size=rng.integers(5)) for _ in range(12)]
        texts = ["".join(characters[i] for i in pick) for pick in picks]
        batches = [texts[:5], texts[5:], []]
        assert list(Column.of_fields(batches)) == list(map(clean, texts))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("a;oops", "'oops' in row 30003"),
        ("a", "Row 30003 has only 1"),
        ("a;1;;2", "Row 30003 has '2' beyond"),
        ('"a"b;1', "Row 30003 has a quotation mark"),
    ],
)
def test_a_fault_deep_in_a_long_file_is_reported_with_its_row(tmp_path, fault, message):
    text = io.StringIO()
    rows = [["x", "y"], *[["two\nlines", "1,5"]] * 15_000, []]
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(rows)
    (file := tmp_path / "table").write_text(f"{text.getvalue()}{fault}\nb;2\n")
    with pytest.raises(ValueError, match=message):
        for_formula(read_cells(file, ReadOptions()), ReadOptions(), "y ~ x")
