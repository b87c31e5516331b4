import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from shark_bayes.errors import InputError
from shark_bayes.files import csv_text
from shark_bayes.tables import decoding, delimited, grid, workbook
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.decoding import read_text
from shark_bayes.tables.table import read_table, table_from_frame

NAN = np.nan
CLEAN = "year,línea,shrimp\n1990,1234.5,7\n1991,,8\n1992,0.25,12000\n"
HEAD, BODY = CLEAN.split("\n", 1)
EXPECTED = {"year": [1990, 1991, 1992], "línea": [1234.5, NAN, 0.25], "shrimp": [7, 8, 12000]}
ROWS = [list(EXPECTED), [1990, 1234.5, 7], [1991, None, 8], [1992, 0.25, 12000]]
SEMICOLONS = CLEAN.replace(",", ";")


def parsed(table):
    return {normal_name(name): table.numbers(name) for name in table.columns}


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def edited(book, old, new):
    """A workbook with its XML changed, as other programs would have written it."""
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(saved := io.BytesIO(), "w") as target:
        parts = {name: source.read(name).replace(b"<v />", b"<v></v>") for name in source.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return saved.getvalue()


FORMULA = xlsx(a=[*ROWS[:3], [1992, 0.25, "=3*4000"]])
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "markdown": "|year|línea|shrimp|\n|---|--:|---|\n|1990|1234.5|7|\n|1991||8|\n|1992|0.25|12000|\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "decimal comma": SEMICOLONS.replace(".", ","),
    "commas in titles": f"Catch, by fleet, t\n{SEMICOLONS.replace('.', ',')}Source: a, b, c\n",
    "quoted decimal comma": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("12000", '"12,000"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234").replace("12000", "12.000"),
    **{f"thousands {c!r}": CLEAN.replace("12000", f"12{c}000") for c in " \u00a0\u202f'"},
    "exponents": CLEAN.replace("12000", "1.2E+04").replace("0.25", "+.25"),
    "whole numbers with a point": CLEAN.replace("1990", "1990.0").replace(",7", ",7."),
    "full-width digits": CLEAN.replace("1990", "１９９０"),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "header case and spaces": f" YEAR , Línea\u00a0,Shrimp \n{BODY}",
    "all quoted": "".join(", ".join(f'"{c}"' for c in line.split(",")) + "\n" for line in CLEAN.split()),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators on data only": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "titles": f"Table 3. Catch, 1990-1992\n2024\n\n{CLEAN}",
    "export details": f"Exported,2024-01-05\nYear,2024\nRows,3\n{CLEAN}",
    "units": f"{HEAD}\nyr,(t),1000s\n{BODY}",
    "units as dashes": f"{HEAD}\n,-,-\n{BODY}",
    "units in words": f"{HEAD}\n,dressed weight,animals\n{BODY}",
    "group row": f",Fleets,\n{CLEAN}",
    "merged header": f"year,Fleets,\n,línea,shrimp\n{BODY}",
    "total row": f"{CLEAN}Total,1234.75,12015\n",
    "footnotes": f"{CLEAN}\n* Preliminary\n1 From logbooks\nSource: SEDAR 13, 2007\n",
    "comments": "# by fleet\n" + CLEAN.replace("1991", "# gear changed, see text\n1991"),
    "joined files": CLEAN.replace("1992", f"\ufeff{HEAD}\n1992"),
    "row numbers from R": '"",year,línea,shrimp\n"1",1990,1234.5,7\n"2",1991,NA,8\n"3",1992,0.25,12000\n',
    **{f"missing {m}": CLEAN.replace(",,", f",{m},") for m in ("NA", "n/a", "NaN", "#N/A", "-", "—", ".")},
    "xlsx": xlsx(a=ROWS),
    "xlsx offset": xlsx(a=[["Catch"], [], *([None, *row] for row in ROWS), [None, "Total", "=SUM(C4:C6)"]]),
    "xlsx numbers as text": xlsx(a=[[str(cell or "") for cell in row] for row in ROWS]),
    "xlsx cover sheet": xlsx(about=[["Read me"], ["Catch by fleet"]], catch=ROWS),
    "xlsx wrong dimensions": edited(xlsx(a=ROWS), b'ref="A1:C4"', b'ref="A1:A1"'),
    "xlsx formula": edited(FORMULA, b"<v></v>", b"<v>12000</v>"),
}


@pytest.mark.parametrize("kind", SAME)
def test_variant_reads_like_the_clean_file(read, kind):
    np.testing.assert_equal(parsed(read(SAME[kind])), {k: np.array(v) for k, v in EXPECTED.items()})


REFUSED = {
    "empty": ("\n,,\n", "The file is empty"),
    "header only": (HEAD, "no rows of data"),
    "no header": (BODY, "line 1: The table starts with numbers"),
    "twin headers": ("Year,a,yr\n1990,1,2\n", "Columns 1 and 3 have the same name"),
    "doubtful comma": (
        'year,a\n1990,"1,234"\n',
        "line 2, column 'a': '1,234' could be 1234 or 1.234.*decimal",
    ),
    "doubtful point": ("year;a\n1990;1.234\n", "could be 1234 or 1.234"),
    "doubtful text in xlsx": (xlsx(a=[["year", "a", "b"], [1990, "6.640", 0.5]]), "could be 6640"),
    "slip in thousands": ("year;a\n1990;6,640\n1991;696\n1992;45,40\n", "could be 6640"),
    "file with both marks": ("a;b;c\n1.5;2,5;1,234\n", "could be 1234"),
    "column with both marks": ("year;a\n1990;1.5\n1991;2.5\n1992;3,5\n", "line 4.*one decimal mark"),
    "bare thousands comma": (CLEAN.replace("12000", "12,000"), "line 4: This row has 4 cells"),
    "shift into a blank": ("year,a,b\n1990,5,6\n1991,1,234,\n", "line 3: This row has 4 cells"),
    "cut short": (CLEAN + "1993,5", "line 5: This row has 2 cells"),
    "open quote": (CLEAN.replace(",8", ',"8'), "line 3: A quotation mark"),
    "ditto marks": ('year,a,b\n1990,1,x\n1991,2,"\n1992,3,"\n1993,4,y\n', "line 3: A quotation mark"),
    "word": (CLEAN.replace(",8", ",about 8"), "line 3, column 'shrimp': 'about 8' is not a number"),
    "unit": (CLEAN.replace(",8", ",8 t"), "'8 t' is not a number"),
    "brackets": (CLEAN.replace(",8", ",(8)"), r"'\(8\)' is not a number"),
    "footnote mark": (CLEAN.replace(",8", ",8²"), "'8²' is not a number"),
    "percent": (CLEAN.replace(",8", ",8%"), "is a percentage"),
    "infinity": (CLEAN.replace(",8", ",inf"), "not a finite number"),
    "overflow": (CLEAN.replace(",8", ",1e999"), "not a finite number"),
    "error cell": (CLEAN.replace(",8", ",#DIV/0!"), "is a spreadsheet error"),
    "inner total": (CLEAN.replace("1991", "Total"), "line 3, column 'year'"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "not text"),
    "binary": (bytes(range(256)), "not text"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old Excel"),
    "damaged xlsx": (xlsx(a=ROWS)[:500], "damaged workbook"),
    "two sheets": (xlsx(catch=ROWS, cpue=ROWS), 'catch, cpue.*sheet = "catch"'),
    "formula never calculated": (FORMULA, "row 4, column 'shrimp': The formula has no saved result"),
    "formula with a stand-in 0": (edited(FORMULA, b"<v></v>", b"<v>0</v>"), "no saved result"),
    "row of formulas": (xlsx(a=[*ROWS, ["=A4+1", "=B4", "=C4"]]), "row 5.*no saved result"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_refusal_names_file_cause_and_remedy(read, kind):
    content, message = REFUSED[kind]
    with pytest.raises(InputError, match=message) as caught:
        parsed(read(content))
    assert all(problem.file.endswith("catch.csv") and problem.remedy for problem in caught.value.problems)


@pytest.mark.parametrize(
    "row", ["1993*,1,2", "*1993,1,2", "#1993,1,2", "# 1993,1,2", "l993,1,2", "1993/94,,", "1993 (so far),1,2"]
)
@pytest.mark.parametrize("first", [True, False])
def test_a_damaged_row_is_not_taken_for_a_title_or_footnote(read, row, first):
    table = read(f"{HEAD}\n{row}\n{BODY}" if first else f"{CLEAN}{row}\n")
    with pytest.raises(InputError, match=f"line {2 if first else 5}, column 'year'"):
        table.numbers("year")


@pytest.mark.parametrize(
    "text",
    [
        "fleet,year,catch\nrec,1990,1\nTotal,1990,1\n",
        "parameter,value\nsd,1\nmean,5\n",
        "index,selectivity\na,logistic\nb,2\nc,3\n",
        "id,gear,area\n1,net,north\n2,net,south\nA3,line,east\n",
        "set,count\n# 1,5\nb,NA\n",
        "index,label\na,first survey of all\nb,\n",
        "fleet,1990,1991\nrec,1,2\n",
        "year,1,2\n1990,5,6\n",
        "year,count\n1990,5\n",
        "count\n1\n2\n",
    ],
)
def test_unusual_data_rows_and_headers_are_kept(read, text):
    table, lines = read(text), text.splitlines()
    assert (table.columns, len(table), table.notes) == (lines[0].split(","), len(lines) - 1, [])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('year,a\n1990,"1,234"\n', {"decimal": "."}, 1234),
        ('year,a\n1990,"1,234"\n', {"decimal": ","}, 1.234),
        ("year,a\n1990,1.234\n", {}, 1.234),
        ("year;a;b\n1990;1,234;0,5\n", {}, 1.234),
        ("year;a;b\n1990;1,234;0.5\n", {}, 1234),
        ("year;a\n1990;1.234\n1991;1.234.567\n", {}, 1234),
        ('year,a\n1990,"1,230"\n1991,696\n', {}, 1230),
        ("year;a\n1990;1 234,567\n", {}, 1234.567),
        ("year,a\n1990,−1\n", {}, -1),
        (xlsx(a=[["a", "b"], [1.234, "0,5"]]), {"decimal": ","}, 1.234),
        (xlsx(first=ROWS, My_Data=[["a"], [5]]), {"sheet": "my data"}, 5),
        (xlsx(first=ROWS, second=[["a"], [5]]), {"sheet": 2}, 5),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_evidence_or_an_option_settles_the_value(read, text, options, expected):
    assert read(text, **options).numbers("a")[0] == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {"decimal": ";"}, "not a decimal mark"),
        (CLEAN, {"decimal": ","}, "change `decimal`"),
        (CLEAN, {"encoding": "klingon"}, "not a known text encoding"),
        (CLEAN, {"sheet": "a"}, "has no sheets"),
        (xlsx(catch=ROWS), {"sheet": "cach"}, "Did you mean 'catch'"),
    ],
    ids=range(5),
)
def test_wrong_options_are_explained(read, content, options, message):
    with pytest.raises(InputError, match=message):
        parsed(read(content, **options))


def test_notes_say_what_was_skipped_or_assumed(read):
    table = read(
        f'Título\n{HEAD}\n,t,t\n1990,"1,230",7\n1991,696,8\nTotal,1926,15\nNote: x\n'.encode("cp1252")
    )
    parsed(table)
    said = [
        "cp1252",
        "line 1, above",
        "line 3, units",
        "line 6, a summary",
        "line 7, a footnote",
        "thousands",
    ]
    assert [word in note for word, note in zip(said, table.notes, strict=True)] == [True] * 6


@pytest.mark.parametrize("name", ["≥100", "Süd", "°C", "延縄", "♀"])
def test_utf8_is_not_mistaken_for_another_encoding(read, name):
    assert read(f"year,{name}\n1990,1\n".encode()).columns == ["year", name]


@pytest.mark.parametrize(
    "names", [("línea", "año"), ("Álava", "São Tomé"), ("≥100", "Süd"), ("延縄", "côte")]
)
@pytest.mark.parametrize("between", [",", "\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_a_file_that_mixes_encodings_keeps_its_names(read, names, between, mark):
    head = (
        f"{mark}year,{names[0]},".encode() if between == "," else f"{mark}year,{names[0]},x\n1989,1,".encode()
    )
    table = read(head + names[1].encode("cp1252") + b"\n1990,1,2\n1991,1,2\n")
    assert table.columns[1] == names[0]
    assert (table.columns[2] if between == "," else table.text("x")[0]) == names[1]
    assert "mixes" in table.notes[0]


@pytest.mark.parametrize("name", ["«\xa0côté\xa0»", "„Fuß“", "SÃO JOÃO"])
def test_windows_western_is_not_mistaken_for_a_mixture(read, name):
    table = read(f"year,{name}\n1990,1\n".encode("cp1252"))
    assert table.columns[1] == name.replace("\xa0", " ")


def test_a_mixture_with_another_alphabet_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: .*mixes encodings"):
        read("year,línea\n1990,".encode() + "ярус\n".encode("cp1251"))


def test_another_code_page_is_never_read_without_a_word(read):
    assert "`encoding`" in read(CLEAN.replace("línea", "ярус").encode("cp1251")).notes[0]


def test_names(read):
    table = read("Yr,Com BLL,ярус\n1990,1,2\n".encode("cp1251"), encoding="cp1251")
    assert [table.find(name) for name in ("YEAR", " com-bll", "Ярус", "rec")] == [
        "Yr",
        "Com BLL",
        "ярус",
        None,
    ]
    with pytest.raises(InputError, match="Did you mean 'Com BLL'"):
        table.require("com_bl")


def test_groups_tell_repeated_names_apart(read):
    table = read("Year,Longline,,Gillnet,\n,index,cv,index,cv\n1990,1,2,3,4\n")
    assert table.columns == ["Year", "Longline index", "Longline cv", "Gillnet index", "Gillnet cv"]


def test_places_count_the_lines_of_the_file(read):
    table = read('sep=,\nTitle\n\nyear,note\n1990,"two\nlines"\n\n' + "1991,x\n" * 9000)
    places = [table.place(row, "NOTE") for row in (0, 1, 9000)]
    assert places == [f"line {line}, column 'note'" for line in (5, 8, 9007)]
    assert read(xlsx(a=[["x"]], b=[[], *ROWS])).place(0, "year") == "sheet 'b', row 3, column 'year'"


@pytest.mark.parametrize("header", ["n,a", '"n",a'])
def test_rows_survive_the_joins_between_blocks(read, monkeypatch, header):
    monkeypatch.setattr(delimited, "_BLOCK", 10)
    monkeypatch.setattr(delimited, "_BATCH", 3)
    table = read("Title\n" * 4 + header + "".join(f"\n\n{n},{n}.5" for n in range(50)))
    assert_array_equal(table.numbers("a"), np.arange(50) + 0.5)
    assert table.place(49) == "line 105"


def test_text(read):
    table = read('n,boat\n1," Sen\u0303ora, M "\n2,NA\n3,Blue\u00a0Sky\n4,5" hook\n5,blue sky\n6,007\n')
    assert list(table.text("boat")) == ["Señora, M", None, "Blue Sky", '5" hook', "blue sky", "007"]
    assert "has both" in table.notes[0]
    book = read(xlsx(a=[["n", "day"], [1.0, datetime.datetime(2003, 8, 31)]]))
    assert (book.text("n")[0], book.text("day")[0]) == ("1", "2003-08-31")


def test_a_slip_does_not_make_numbers_look_like_text(read):
    table = read("a,slip,unit,day\n1,1,5 m,31.08.2003\nNA,x,6 m,01.09.2003\n3,3,7 m,02.09.2003\n")
    assert [table.is_numeric(name) for name in table.columns] == [True, False, False, False]
    assert [table.looks_numeric(name) for name in table.columns] == [True, True, True, False]


def test_blanks_left_off_the_end_of_a_row_are_missing(read):
    table = read("year,a,b\n1990,1,2\n1991,3\n1992,4,\n")
    assert_array_equal(table.numbers("b"), [2, NAN, NAN])
    assert "line 3" in table.notes[0]


def test_a_long_list_of_bad_cells_is_capped(read):
    with pytest.raises(InputError, match="And 80 more") as caught:
        read("year,a\n" + "1990,x\n" * 100).numbers("a")
    assert len(caught.value.problems) == 21


def test_our_own_csv_reads_back(read):
    table = read(csv_text(pd.DataFrame({"+name": ["=a", "-b", "'c"], "x": [-1.5, NAN, 1e-9]})))
    assert list(table.text("+name")) == ["=a", "-b", "'c"]
    assert_array_equal(table.numbers("x"), [-1.5, NAN, 1e-9])


def test_frames():
    columns = {"a": [1.234, NAN], "n": pd.array([None, 2], "Int64"), "boat": [" x ", None], "o": [1.5, "y"]}
    table = table_from_frame(pd.DataFrame(columns, pd.Index([1990, 1991], name="Year")), "sets")
    assert_array_equal(
        [table.numbers(name) for name in ("yr", "a", "n")], [[1990, 1991], [1.234, NAN], [NAN, 2]]
    )
    assert list(table.text("boat")) == ["x", None]
    with pytest.raises(InputError, match="sets, row 2, column 'o': 'y'"):
        table.numbers("o")
    with pytest.raises(InputError, match="same name"):
        table_from_frame(pd.DataFrame({"a": [1], "A": [2]}), "sets")
    with pytest.raises(InputError, match="empty"):
        table_from_frame(pd.DataFrame({"a": []}), "sets")


def test_read_text(tmp_path):
    path = tmp_path / "stock.toml"
    with pytest.raises(InputError, match="no such file"):
        read_text(path)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        path.write_bytes('name = "cazón"\r\n'.encode(encoding))
        assert read_text(path) == 'name = "cazón"\n'
    path.write_bytes(xlsx(a=ROWS))
    with pytest.raises(InputError, match="not text"):
        read_text(path)


@pytest.mark.parametrize(
    ("module", "limit", "value", "kind"),
    [
        (grid, "MAX_ROWS", 2, "clean"),
        (grid, "MAX_ROWS", 2, "xlsx"),
        (grid, "MAX_COLUMNS", 2, "clean"),
        (grid, "MAX_CELLS", 7, "clean"),
        (decoding, "MAX_BYTES", 20, "clean"),
        (workbook, "MAX_UNPACKED", len(SAME["xlsx"]), "xlsx"),
    ],
)
def test_limits(read, monkeypatch, module, limit, value, kind):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match="than the limit of"):
        read(SAME[kind])


def test_too_many_rows_are_refused_before_any_is_split(read, monkeypatch):
    monkeypatch.delattr(csv, "reader")
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read(b"a\n" + b"1\n" * 5_001_000)


@pytest.mark.parametrize("name", ["longline_dogfish", "trawl_dogfish"])
def test_survey_sets_agree_with_pandas(outside, name):
    table, frame = read_table(outside / name / "sets.csv"), pd.read_csv(outside / name / "sets.csv")
    assert table.columns == list(frame)
    for column in frame.select_dtypes("number"):
        np.testing.assert_allclose(table.numbers(column), frame[column], rtol=1e-14)
