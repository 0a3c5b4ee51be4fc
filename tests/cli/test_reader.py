"""Each way of saving a table gives the clean table, or a message that names the cause."""

import bz2
import csv
import gzip
import lzma
import unicodedata
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pysubshrink.cli.options import ReadOptions
from pysubshrink.cli.reader import for_formula, read_cells

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLEAN = pd.DataFrame(
    {
        "site": ["Zürich", "None", "New York", "Zürich"],
        "dose": [0.5, np.nan, -2.25, 1.125],
        "cost": [1200.0, 950.0, 31000.0, 4500.0],
        "y": [1.5, 2.0, 3.25, 4.0],
    }
)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
GERMAN = CLEAN.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
R = {"quoting": csv.QUOTE_NONNUMERIC, "na_rep": "NA"}
NAMED = CLEAN.set_axis(list("abcd"))


@pytest.fixture
def read(tmp_path):
    def read(content, formula="y ~ .", **flags):
        file = tmp_path / "table"
        if callable(content):
            with file.open("wb") as stream:
                content(stream)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        options = ReadOptions(**flags)
        return for_formula(read_cells(file, options), options, formula)

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book.save


TEXT_ROWS = list(csv.reader(CSV.splitlines()))
SAVED = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "thousands commas": CSV.replace("31000.0", '"31,000"').replace("1200.0", '"1,200"'),
    "thousands points": GERMAN.replace("31000,0", "31.000").replace("1200,0", "1.200"),
    "thousands spaces": GERMAN.replace("31000", "31\u202f000"),
    "typographic minus": CSV.replace("-", "−"),
    "UTF-8 mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "Windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "Mac": unicodedata.normalize("NFD", CSV).replace("\n", "\r"),
    "sep line": "sep=;\n" + GERMAN,
    "empty rows and columns": "".join(f",{line},\n,,,,,\n \n" for line in CSV.splitlines()),
    "title": "Trial 7, second visit\n\n" + GERMAN,
    "padded details": "Trial,,,\nRows:,4,,\n" + CSV,
    "group names": "Where,Input,,Output\n" + CSV,
    "write.csv": NAMED.to_csv(**R),
    "write.table": NAMED.to_csv(sep=" ", index_label=False, **R),
    "write.table with tabs": NAMED.to_csv(sep="\t", index_label=False, na_rep="NA"),
    "stray spaces": CSV.replace(",", " , ").replace("New York", '"New\xa0York"'),
    **{f"missing as {x}": CSV.replace(",,", f",{x},") for x in ["NA", "#N/A", ".", "null", "-"]},
    "NumPy's header": "# " + CSV,
    "a header with a bare mark": "#" + GERMAN,
    "notes above NumPy's header": '# Trial 7, 5" disks; "raw\n#\n# ' + CSV + "# end\n",
    "a note as wide as the table": "# made on Monday, by Ann, in Bern, twice\n" + CSV,
    "notes among the rows": CSV.replace("None", "# checked\n  #again\n# Bern,1,2,3\nNone"),
    "notes above write.table": "# a, b\n" + NAMED.to_csv(sep=" ", index_label=False, **R),
    "spaces and a tab": CLEAN.to_csv(sep=" ", index=False, **R).replace('" 0', '"\t0'),
    "aligned by tabs": CLEAN.to_csv(sep="\t", index=False, **R).replace('h"\t', 'h"\t\t'),
    "spaces and decimal commas": CLEAN.to_csv(sep=" ", index=False, decimal=",", na_rep="NA"),
    "Stata 10": lambda stream: CLEAN.to_stata(stream, version=114),
    "Stata 14": lambda stream: CLEAN.to_stata(stream, version=118, write_index=False),
    "code fence": f"```csv\n{CSV}```\n",
    "bzip2": bz2.compress(CSV.encode()),
    "gzip": gzip.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "Parquet": NAMED.to_parquet,
    "xlsx": lambda stream: CLEAN.to_excel(stream, startrow=2, startcol=1),
    "numbers as text, after notes": workbook(Notes=[["Read me"]], Data=TEXT_ROWS),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_clean_table(read, way):
    pd.testing.assert_frame_equal(read(SAVED[way]), CLEAN)


REFUSED = [
    (CSV.replace("950.0", "about 950"), "'cost'.*'about 950' in row 3"),
    (CSV.replace("950.0", "#DIV/0!"), "'#DIV/0!' in row 3"),
    (CSV.replace("950.0", '"9,5"'), "'9,5' in row 3"),
    (CSV.replace("y\n", "y\n,mg,EUR,cm\n"), "'cm' in row 2"),
    (CSV.replace("cost", " dose"), "More than one column is named 'dose'"),
    (CSV.replace("cost", ""), "Column 3 has values but no name"),
    (CSV.replace("950.0", "9,5"), "Row 3 has '2.0' beyond"),
    (CSV + "Bern,1", "Row 6 has only 2 of the 4"),
    (CSV + "Total,1,2,3", "Row 6, labelled 'Total'"),
    ("x,y\n1,2\n2,3\n3,5\n4,7\n5,1\n15,18", "Row 7 holds the totals"),
    (CSV.replace("None", '"None'), "Row 3 has a quotation mark"),
    ("x,y\n1.5 kg,1\n2 kg,2\n", "numbers with a unit"),
    ("x,y\n$1.5,1\n$2,2\n", "numbers with a unit"),
    ("x,y\n31/01/2024,1\n01/02/2024,2\n", "dates"),
    ("x,y\n(1.5),1\n(2.5),2\n3,2\n", r"'\(1.5\)' in row 2"),
    ("1,2\n3,4\n", "--header 1"),
    ("x,y\n", "no rows"),
    ("", "empty"),
    (gzip.compress(CSV.encode())[:-9], "damaged"),
    (CLEAN.to_parquet()[:-9], "damaged"),
    (b"<stata_dta><header>", "Stata file is damaged"),
    (b"$FL2@(#) IBM SPSS STATISTICS", "an SPSS file"),
    (bytes(12) + b"\xc2\xea\x81\x60", "a SAS file"),
    (gzip.compress(b"X\n\0\0\0\3"), "an RDS file"),
    (bz2.compress(b"RDX3\nX\n"), "an RData file"),
    (CLEAN.to_feather, "a Feather file"),
    (CLEAN.to_pickle, "pickle"),
    (CLEAN.to_json(orient="records"), "JSON"),
    (b"PK\x03\x04", "not a sound xlsx"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_faulty_file_gets_a_message_that_names_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "flag", "value", "first"),
    [
        ("x;y\n1,234;1\n2,500;2\n", "decimal", ",", 1.234),
        ("x;y\n1.234;1\n2.500;2\n", "decimal", ",", 1234),
        ('x,y\n"1,234",1\n"2,500",2\n', "decimal", ".", 1234),
        ("x,y\nNA,1\nEU,2\n", "na", [""], "NA"),
        ("x,y\nЃорче,1\n".encode("cp1251"), "encoding", "cp1251", "Ѓорче"),
        (workbook(a=TEXT_ROWS, b=[["x", "y"], [7, 8]]), "sheet", "b", 7),
    ],
    ids=range(6),
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, flag, value, first):
    with pytest.raises(ValueError, match=f"--{flag}"):
        read(content)
    assert read(content, **{flag: value})["x"][0] == first


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_short_file_with_one_accent_or_symbol_keeps_it(read, encoding):
    beyond_western = "−Жł東😀" if encoding != "cp1252" else ""
    for letter, separator in product("éÄßµ°€“±²" + beyond_western, ",;\t"):
        for name, level in [(letter, "a"), ("x", letter), ("x", f"coding: {letter}")]:
            content = f"{name}{separator}y\n{level}{separator}1\n".encode(encoding)
            assert read(content).to_dict("list") == {name: [level], "y": [1]}


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16-le"])
def test_text_that_is_not_plainly_unicode_gets_a_note_that_names_the_flag(read, encoding):
    content = "x,y\nмир,1\n".encode(encoding)
    with pytest.warns(UserWarning, match="--encoding"):
        read(content)
    assert read(content, encoding=encoding)["x"][0] == "мир"


def test_a_stray_word_is_harmless_where_unused_declared_missing_or_a_level(read):
    content = "a,x,y\n1,1,1\n2,2,2\n3,3+,3\n4,-999,4\n"
    assert read(content, "y ~ . - x")["a"].tolist() == [1, 2, 3, 4]
    assert read(content, na=["3+", "-999"])["x"].isna().tolist() == [False, False, True, True]
    assert read(content, "y ~ C(x)")["x"].tolist() == ["1", "2", "3+", "-999"]
    assert read("x,y\nnone,1\n1,2\n2,3\n", "y ~ C(x)")["x"].tolist() == ["none", "1", "2"]


def test_na_among_ordinary_words_is_missing_and_says_so(read):
    with pytest.warns(UserWarning, match="'NA' is read as missing"):
        assert read("x,y\nNA,1\nred,2\n")["x"].isna().tolist() == [True, False]


def test_a_formula_that_was_never_computed_is_pointed_out(read):
    with pytest.warns(UserWarning, match="no saved value"):
        read(workbook(data=[["x", "y"], [1, 2], ["=1+1", 3]]))


def test_parquet_keeps_the_order_of_its_levels(read):
    frame = pd.DataFrame({"x": pd.Categorical(["1", "NA"], ["NA", "1"]), "y": [1.0, 2.0]})
    pd.testing.assert_frame_equal(read(frame.to_parquet), frame)


@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ","), ("|", ".")])
def test_random_numbers_come_back_exactly(read, sep, decimal):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((30, 3)) * 10.0 ** rng.integers(-20, 20, (30, 3))
    content = pd.DataFrame(values, columns=list("aby")).to_csv(sep=sep, decimal=decimal)
    np.testing.assert_array_equal(read(content), values)


@pytest.mark.parametrize("first", ["#N/A", "#12", "#ff0000", '"# 4"', '"a\n# b"'])
def test_a_row_of_data_may_start_with_a_hash(read, first):
    assert read(f"x,y\n{first},1\nred,2\nblue,3\n", "y ~ C(x)")["y"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("name", ["#", "# of rooms"])
def test_a_hash_that_belongs_to_a_name_stays(read, name):
    assert read(f"{name},y\n1,5\n2,6\n")[name].tolist() == [1, 2]


def test_a_name_may_be_written_with_the_files_hash(read):
    assert read("#id,y\n1,5\n2,6\n", "y ~ `#id`")["#id"].tolist() == [1, 2]


def test_a_skipped_line_is_pointed_out_and_rows_keep_their_numbers(read):
    with pytest.warns(UserWarning, match="notes: row 3"), pytest.raises(ValueError, match="row 5"):
        read("# x y\n1 2\n# 3 4\n5 6\n7 oops\n8 9\n")


def test_spaces_inside_the_cells_of_a_tab_separated_file_stay(read):
    frame = read("the site\ty\nNew York\t1\nSan Jose\t2\n")
    assert frame["the site"].tolist() == ["New York", "San Jose"]
    assert read("the cost\ty\n1 200\t1\n3 400\t2\n")["the cost"].tolist() == [1200, 3400]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("x,y\n-999.0,1\n-9.99e2,2\n1.5,3\n", "-999"),
        ("x,y\n-999,1\n−999.00,2\n1.5,3\n", "-999.0"),
        ("x;y\n-999,0\t;1\n-999.0;2\n1,5;3\n", "-999"),
        ("x;y\n99,000;1\n99;2\n1,5;3\n", "99"),
        ("x,y\n-9.90,1\n-9.9,2\n1.5,3\n", "-9,9"),
        ("x,y\n-999.0,1\n-999,2\nred,3\n", "-999"),
        (workbook(a=[["x", "y"], [-999, 1], ["-999.00", 2], [1.5, 3]]), "-999.0"),
        (pd.DataFrame({"x": np.float32([-99.9, -99.9, 1]), "y": 1}).to_parquet, "-99.9"),
        (pd.DataFrame({"x": pd.Categorical([-9, -9, 1]), "y": 1}).to_parquet, "-9.0"),
        (pd.DataFrame({"x": np.float32([-99.9, -99.9, 1]), "y": 1}).to_stata, "-99.9"),
    ],
    ids=range(10),
)
def test_a_missing_code_matches_its_number_however_it_is_written(read, content, code):
    assert read(content, na=[code])["x"].isna().tolist() == [True, True, False]


def test_a_code_does_not_match_a_thousand_times_itself(read):
    assert read("x;y\n99.000;1,5\n12;2\n", na=["99"])["x"].tolist() == [99000, 12]


def test_statas_labels_make_a_factor_only_if_every_value_has_one(read):
    frame = pd.DataFrame({"size": [2, 1, -9], "age": [30, -9, 50], "y": [0, 1, 1]})
    labels = {
        "size": {1: "small", 2: "large", -9: "refused"},
        "age": {-9: "refused"},
        "y": {0: "no", 1: "yes"},
    }

    def stata(stream):
        frame.to_stata(stream, value_labels=labels)

    with pytest.warns(UserWarning, match="'age' has labels for only some values .'refused'"):
        assert read(stata)["age"].tolist() == [30, -9, 50]
    assert read(stata, "y ~ I(size == 1)")["size"].tolist() == [2, 1, -9]
    size = pd.Categorical(["large", "small", None], ["small", "large"])
    expected = pd.DataFrame({"size": size, "age": [30, np.nan, 50], "y": [0.0, 1, 1]})
    for code in ["-9", "refused"]:
        pd.testing.assert_frame_equal(read(stata, na=[code]), expected)


def test_a_header_takes_the_formulas_letter_case_but_functions_and_options_rename_nothing(read):
    content = "Y,SEPAL.LENGTH,BODY MASS,DF,LOG,x,X\n1,2,3,4,5,6,7\n"
    frame = read(content, "y ~ log(Sepal.Length) + bs(`body mass`, df=4) + X")
    assert list(frame) == ["y", "Sepal.Length", "body mass", "DF", "LOG", "x", "X"]
    assert frame["X"][0] == 7
    with pytest.raises(ValueError, match="no column 'ab'"):
        read("y,Ab,AB\n1,2,3\n", "y ~ ab")
