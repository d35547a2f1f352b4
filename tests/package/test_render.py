"""Tables as text."""

import csv
import io
import itertools
import json

import pytest

from orchestrator.display import Format, render

TEXT = '=a|b_c & <i>"50%"\\,\x1b'


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (Format.table, '=a|b_c & <i>"50%"\\,\\x1b  -0.123 ± 0.010'),
        (Format.markdown, r'| =a\|b_c \& \<i\>"50%"\\,\\x1b | -0.123 ± 0.010 |'),
        (
            Format.latex,
            r'=a\textbar{}b\_c \& \textless{}i\textgreater{}\texttt{"}50\%\texttt{"}\textbackslash{},'
            r"\textbackslash{}x1b & $-$0.123 $\pm$ 0.010 \\",
        ),
    ],
)
def test_users_text_stays_text_for_people(form, expected):
    assert expected in render(["name", "x", "x_se"], [[TEXT, -0.12345, 0.01]], form).splitlines()


def test_csv_and_json_keep_full_precision():
    table = ["name", "x"], [[TEXT + "\r", -0.12345678901]]
    assert list(csv.reader(io.StringIO(render(*table, Format.csv), newline="")))[1] == [
        f"'{TEXT[:-1]}\\x1b\\x0d",
        "-0.12345678901",
    ]
    assert json.loads(render(*table, Format.json)) == [{"name": TEXT + "\r", "x": -0.12345678901}]


@pytest.mark.parametrize("form", Format)
def test_different_names_stay_different_and_no_control_character_is_printed(form):
    parts = ["\\", "x1b", "\x1b", "x0a", "\n", "\r", "\t", " ", "\0", "\u202e", "u202e", "\udc80", "'", "="]
    names = {"".join(some) + "z" for size in range(4) for some in itertools.product(parts, repeat=size)}
    printed = {render(["name"], [[name]], form) for name in names}
    assert len(printed) == len(names)
    assert all(text.replace("\n", "").replace("\t", "").isprintable() for text in printed)


def test_ordinary_names_pass_into_csv_as_they_are():
    names = [r"C:\new\xavier.csv", "lab:local(delta=2, centre='median')", "two\nlines", "动量 é"]
    text = render(["name"], [[name] for name in names], Format.csv)
    assert [name for [name] in csv.reader(io.StringIO(text))][1:] == names
