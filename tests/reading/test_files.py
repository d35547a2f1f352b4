"""Files as people save them give the clean file's answer, or a message that names the cause."""

import csv
import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from estimators import InputError
from postsharpe.reading import _cells, _columns


def spelled(frame, spell, **options):
    return frame.map(spell).to_csv(**options)


def long(frame):
    return frame.reset_index().melt("date", var_name="strategy", value_name="return")


def with_line(text, number, line):
    lines = text.splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


SAME = {
    "plain": lambda f: f.to_csv(),
    "bom": lambda f: f.to_csv().encode("utf-8-sig"),
    "utf-16": lambda f: f.to_csv(sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda f: f.to_csv().encode("utf-16-be"),
    "utf-32": lambda f: f.to_csv().encode("utf-32"),
    "cp1252": lambda f: f.to_csv().encode("cp1252"),
    "gzip": lambda f: gzip.compress(f.to_csv().encode()),
    "carriage returns": lambda f: f.to_csv(lineterminator="\r"),
    "semicolons": lambda f: f.to_csv(sep=";", decimal=","),
    "semicolons, no dates": lambda f: f.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal commas": lambda f: f.to_csv(decimal=","),
    "separator hint": lambda f: "sep=;\n" + f.to_csv(sep=";"),
    "all quoted": lambda f: f.to_csv(quoting=csv.QUOTE_ALL),
    "padded": lambda f: f.to_csv().replace(",", " , "),
    "aligned": lambda f: f.reset_index().to_string(index=False),
    "markdown": lambda f: "".join(f"|{x}|\n" for x in f.to_csv(sep="|").replace("é\n", "é\n---|---\n").split()),
    "trailing separators": lambda f: f.to_csv(lineterminator=",,\n"),
    "percent signs": lambda f: spelled(f, "{:.2%}".format),
    "french percent": lambda f: spelled(f, lambda x: f"{100 * x:.2f}\u202f%".replace(".", ","), sep=";"),
    "percent units": lambda f: (100 * f).to_csv(),
    "unicode minus": lambda f: spelled(f, lambda x: str(x).replace("-", "\u2212")),
    "accounting": lambda f: spelled(f, lambda x: f"(${-1e6 * x:,.2f})" if x < 0 else f"${1e6 * x:,.2f}"),
    "german thousands": lambda f: spelled(f, lambda x: f"{1e6 * x:_.2f}".replace(".", ",").replace("_", ".")),
    "whole numbers": lambda f: spelled(f, lambda x: round(1e4 * x), index=False),
    "newest first": lambda f: f[::-1].to_csv(),
    "shuffled": lambda f: f.sample(frac=1, random_state=0).to_csv(),
    "no dates": lambda f: f.to_csv(index=False),
    "unnamed index": lambda f: f.reset_index(drop=True).to_csv(),
    "shuffled unnamed index": lambda f: f.reset_index(drop=True).sample(frac=1, random_state=0).to_csv(),
    "index and dates": lambda f: f.reset_index().to_csv(),
    "index saved twice": lambda f: f.reset_index(drop=True).reset_index(names="Unnamed: 0").to_csv(),
    "counter last": lambda f: f.assign(n=range(1, 121)).to_csv(),
    "year column": lambda f: f.assign(year=f.index.year).to_csv(),
    "year, month, day": lambda f: f.assign(Year=2023, Month=f.index.month, Day=f.index.day).to_csv(index=False),
    "dates last": lambda f: f.assign(when=f.index).to_csv(index=False),
    "R row names": lambda f: f.to_csv(index_label=False),
    "titles": lambda f: 'Backtests, 2023\n"Run by: A, B"\nGenerated,2024-01-05\n\n' + f.to_csv(),
    "titles, no dates": lambda f: "Backtests\nCapital,100000\n" + f.to_csv(index=False),
    "units row": lambda f: f.to_csv().replace("é\n", "é\n,USD,USD,USD,USD\n"),
    "comments": lambda f: "# a, b\n" + f.to_csv().replace("\n2023-03-01", "\n# March\n2023-03-01"),
    "commented header": lambda f: "# " + f.to_csv(index=False),
    "empty rows": lambda f: f.to_csv().replace("\n2023-03", "\n\n,,,,\n2023-03"),
    "weekends left blank": lambda f: f.asfreq("D").to_csv(),
    "header repeated": lambda f: f[:50].to_csv() + f[50:].to_csv(),
    "footer": lambda f: f.to_csv() + "\nSource: us, and only us, as of 2024, with, many, commas\n120 rows\n",
    "totals": lambda f: f.to_csv() + "Total,1,2,3,4\nAverage,0.1,0.2,0.3,0.4\n,5,6,7,8\n",
    "subtotal": lambda f: f.to_csv().replace("\n2023-03-01", "\nTotal Feb,1,2,3,4\n2023-03-01"),
    "totals under a counter": lambda f: f.reset_index(drop=True).to_csv() + "All,1,2,3,4\n",
    "totals, no dates": lambda f: f.to_csv(index=False) + "Total,2,3,4\nSource: us\n",
    "unlabelled totals": lambda f: pd.concat([f, f.agg(["sum", "mean"])]).to_csv(index=False),
    "notes column": lambda f: f.assign(note="fine", live=True).to_csv(),
    "long": lambda f: long(f).to_csv(index=False),
    "long, indexed": lambda f: long(f).sample(frac=1, random_state=0).to_csv(),
    "long, reordered": lambda f: long(f)[["return", "strategy", "date"]].to_csv(index=False, sep=";", decimal=","),
    "long, no header": lambda f: long(f).to_csv(index=False, header=False),
    "long, no dates": lambda f: long(f).drop(columns="date").to_csv(index=False),
    "long, more columns": lambda f: long(f).assign(ccy="USD", turnover=0.5).to_csv(index=False),
    "long, integer dates": lambda f: long(f).to_csv(index=False, date_format="%Y%m%d"),
    "long, total": lambda f: long(f).to_csv(index=False) + "Total,,1.5\n",
}
RENAMED = {
    "parameters row": lambda f: f.reset_index(drop=True).to_csv().replace("é\n", "é\nlookback,5,10,20,30\n"),
    "no header": lambda f: f.to_csv(header=False),
    "no header or dates": lambda f: f.to_csv(header=False, index=False),
    "no header, integer dates": lambda f: f.to_csv(header=False, date_format="%Y%m%d"),
    "default names": lambda f: pd.DataFrame(f.to_numpy()).to_csv(),
    "default names, no index": lambda f: pd.DataFrame(f.to_numpy()).to_csv(index=False),
    "parameters as names": lambda f: f.set_axis([0.5, 1.0, 1.5, 2.0], axis=1).to_csv(),
    "two header rows": lambda f: f.set_axis(pd.MultiIndex.from_product([["a", "b"], ["x", "y"]]), axis=1).to_csv(),
    "long, numbered": lambda f: long(f.set_axis([7, 8, 9, 10], axis=1)).to_csv(index=False),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", [*SAME, *RENAMED])
def test_text_forms(form, frame, read, agrees):
    agrees(read((SAME | RENAMED)[form](frame)), frame, names=form in SAME)


def test_a_clean_file_has_no_warnings(frame, read):
    assert read(frame.to_csv()).warnings == ()


def test_a_file_read_in_several_blocks(frame, read, agrees, monkeypatch):
    monkeypatch.setattr(_columns, "_BLOCK", 1000)
    agrees(read(SAME["percent signs"](frame)), frame)


def test_code_page(frame, read):
    data = frame.rename(columns={"carry": "перенос", "café": "x"}).to_csv().encode("cp1251")
    assert "--encoding" in read(data).warnings[0]
    assert read(data, encoding="cp1251").selected == "перенос"


FRAMES = {
    "index": lambda f: f,
    "column": lambda f: f.reset_index(),
    "zone": lambda f: f.tz_localize("Asia/Tokyo"),
    "periods": lambda f: f.to_period("D"),
    "date objects": lambda f: f.set_axis(f.index.date),
    "nullable": lambda f: f.astype("Float64"),
    "single precision": lambda f: f.astype("float32"),
    "text": lambda f: f.astype(str),
    "other index": lambda f: f.set_axis(pd.Index(np.arange(120) ** 2, name="trade")),
    "long": long,
    "long, categorical": lambda f: long(f).astype({"strategy": "category"}),
    "stacked": lambda f: f.stack().to_frame("r"),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FRAMES)
def test_frames_and_parquet(form, frame, read, agrees):
    given = FRAMES[form](frame)
    agrees(read(given), frame)
    agrees(read(given.to_parquet()), frame)


def test_parquet_from_other_writers(frame, read, agrees, tmp_path):
    columns = {"day": pa.array(frame.index.date), **{name: frame[name].to_numpy() for name in frame}}
    pyarrow.parquet.write_table(pa.table(columns), tmp_path / "f", row_group_size=50)
    agrees(read(tmp_path / "f"), frame)


def test_a_frame_with_a_total_row(frame, read, agrees):
    result = read(pd.concat([frame, frame.sum().to_frame("Total").T]))
    agrees(result, frame)
    assert "row 121 'Total'" in result.warnings[0]


def test_workbooks(frame, read, agrees, tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Version 2"]}).to_excel(book, sheet_name="Cover", index=False)
        frame.to_excel(book, sheet_name="Daily", startrow=3, startcol=2)
    agrees(read(path), frame)
    with pd.ExcelWriter(path, mode="a") as book:
        (-frame).to_excel(book, sheet_name="Short")
    with pytest.raises(InputError, match=r"'Daily', 'Short'.*--sheet"):
        read(path)
    agrees(read(path, sheet="Short"), -frame)
    with pytest.raises(InputError, match="Did you mean 'Short'"):
        read(path, sheet="Shrt")


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (5, "2023-01-05,0.1,oops,0,0", "line 5, column 'carry': 'oops' is not a number"),
        (2, "2023-01-02,x,x,x,x", "line 2, column 'trend': 'x' is not a number"),
        (5, "2023-01-05,0,-inf,0,0", "line 5, column 'carry': '-inf' is infinite"),
        (5, "2023-01-05,0,1.5%,0,0", "line 5, column 'carry'.*percent sign"),
        (5, '2023-01-05,0,"0,015",0,0', "line 5, column 'carry'.*decimal point"),
        (5, "2023-01-05,0,0,015,0,0", "line 5 has 6 cells"),
        (5, '2023-01-05,"0,0,0,0', "line 5 opens a quote"),
        (5, "2023-01-04,0,0,0,0", "duplicate date 2023-01-04, on lines 4 and 5"),
        (5, ",0,0,0,0", "line 5, column 'date'"),
        (2, "2023-02-30,0.1,0,0,0", "line 2, column 'date': '2023-02-30' is not a date"),
        (2, "soon,0.1,0,0,0", "line 2, column 'date': 'soon' is not a date"),
        (121, "2023-06-31,0.1,0,0,0", "line 121, column 'date'"),
        (1, "date,a,b,a,c", "duplicate name 'a', on columns 2 and 4"),
        (1, "date,a,b,c", "line 2 has 5 cells"),
    ],
)
def test_faults_are_located(line, text, message, frame, read):
    with pytest.raises(InputError, match=r"returns\.csv: " + message):
        read(with_line(frame.to_csv(), line, text))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,a,b\n", "no rows of numbers"),
        ('{"a": [1, 2]}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0", "binary"),
        (b"PAR1 cut short", "Parquet"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"\x1f\x8b cut short", "gzip"),
        ("a,b\n0.1,0.2\n0.3,0.1\n", "2 rows of returns is too few"),
    ],
)
def test_unusable_files(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def test_three_decimals_or_thousands(read, agrees):
    clean = pd.DataFrame({"a": [1.234, -2.5, 312, 4.1, -1.001], "b": [-1.5, 2.25, 1.125, 17, 3.003]})
    text = clean.map(lambda x: f"{x:.3f}".removesuffix(".000")).to_csv(sep=";", index=False)
    with pytest.raises(InputError, match=r"line 2, column 'a'.*'1\.234'.*--decimal"):
        read(text)
    agrees(read(text, decimal="point"), clean)
    agrees(read(text, decimal="comma"), clean.map(lambda x: x if x % 1 == 0 else 1000 * x))
    agrees(read(text.replace(";", ",")), clean)


def test_header_line(frame, read, agrees):
    text = frame.set_axis([0.5, 1.5, 2.5, 3.5], axis=1).to_csv(index=False)
    assert read(text, header_line=1).selected == "1.5"
    agrees(
        read(pd.DataFrame(frame.to_numpy()).to_csv(index=False, header=False), header_line=0),
        frame,
        names=False,
    )


def test_long_form_faults(frame, read, agrees):
    rows = long(frame)
    repeated = read(pd.concat([rows, rows[:2]]).to_csv(index=False))
    agrees(repeated, frame)
    assert "2 rows with a duplicate date" in repeated.warnings[0]
    with pytest.raises(InputError, match="lines 2, 482 give 'trend' different values"):
        read(rows.to_csv(index=False) + "2023-01-02,trend,0.5\n")
    with pytest.raises(InputError, match="'gross', 'net'"):
        read(rows.rename(columns={"return": "gross"}).assign(net=rows["return"] - 0.001))
    agrees(read(rows, exclude=["carry"]), frame.drop(columns="carry"))


def test_size_limits(frame, read, tmp_path, monkeypatch):
    with open(tmp_path / "sparse", "wb") as file:
        file.truncate(_cells.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2 GB"):
        read(tmp_path / "sparse")
    monkeypatch.setattr(_cells, "MAX_CELLS", 400)
    for source in (frame, frame.to_csv(), frame.to_parquet()):
        with pytest.raises(InputError, match="past the limit of 400 cells"):
            read(source)


CELLS = ["", "0", "1", "2", "-0.5", "0.25", "1,5", "3%", "NA", "a", "b", "date", "Total", '"', "-99.99", "#"]
CELLS += ["2020-01-02", "2020-01-03", "01/02/03", "20200131", "year", "9:30", "1e300", " ", "rf"]


@pytest.mark.slow
@settings(max_examples=250, deadline=None, suppress_health_check=list(HealthCheck), derandomize=True)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8), st.sampled_from(",;\t "))
def test_any_text_gives_an_answer_or_a_message(read, rows, separator):
    try:
        result = read("\n".join(separator.join(row) for row in rows))
    except InputError:
        return
    assert np.isfinite([result.observed, result.estimate, result.rho]).all()


def test_an_option_that_has_no_use_is_pointed_out(frame, read):
    assert read(frame.to_csv(), sheet="Data").warnings == (
        "--sheet is not used, since this is a text file. Leave it out.",
    )
    assert "--header-line is not used" in read(frame, header_line=2).warnings[0]
