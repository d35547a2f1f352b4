"""`inspect` writes a reading, `--reading` obeys it whatever the values look like, and `--plain` needs none."""

import json
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import postsharpe
from estimators import InputError
from postsharpe.preparing import TrialsOptions, describe_reading, read_returns
from postsharpe.reading import Notes
from tests.preparing.tables import curves, draw, holds, laid_out, prepared

RETURNS = draw(np.random.default_rng(0), k=3, n=120, frequency="B")
DEPOSITS = RETURNS * 0 + 500.0 * (np.arange(120)[:, None] % [20, 15, 30] == 7)
GROWTH = (1 + RETURNS).cumprod()
ACCOUNTS = GROWTH * (1e4 + (DEPOSITS / GROWTH).cumsum())
RATE = np.linspace(3, 5, 120)
FOLDS = 1e4 * (1 + RETURNS.mul(np.arange(120) % 40 > 0, axis=0)).groupby(np.arange(120) // 40).cumprod()
ODD_NAMES = ['a "b" \\ c', "x*[1]\n#", "因子 \x1b\U0001f600"]
CASES = {
    "wide": (RETURNS.assign(turnover=RETURNS["oak"].abs(), note="x"), {}),
    "odd names": (RETURNS.set_axis(ODD_NAMES, axis=1), {}),
    "across": (RETURNS.T.assign(Total=1.0), {"exclude": "elm"}),
    "long": (laid_out("long", ACCOUNTS, "equity", {"deposit": DEPOSITS}), {"values": "prices"}),
    "folder": (laid_out("folder", RETURNS, "ret", {"cost": RETURNS.abs() / 99}), {"exclude": "fir"}),
    "crossed": (laid_out("long", RETURNS, "trend", {"carry": RETURNS**2 - 1e-4}), {"only": ["trend", "carry"]}),
    "one field": (
        laid_out("levels", curves(RETURNS), "Close", {"Open": GROWTH}),
        {"values": "prices", "only": "Close"},
    ),
    "restarts": (FOLDS, {"values": "prices"}),
    "growth": (GROWTH, {"values": "cumulative-returns", "resample": "week", "start": "2001-02"}),
    "codes": (
        (100 * RETURNS).mask(DEPOSITS > 0, -99.99),
        {"gaps": "own", "units": "percent", "risk_free_annual": "2%"},
    ),
    "totals": (pd.concat([RETURNS, RETURNS.sum().to_frame().T], ignore_index=True), {}),
    "yield": (RETURNS.assign(bill=RATE), {"risk_free_column": "bill", "risk_free_per": "year"}),
    "money": (1e6 * RETURNS, {"benchmark": "fir", "live_from": "2001-05"}),
}


@pytest.fixture
def saved(tmp_path):
    """Write a source's reading, with any edits given as pairs of old and new text."""

    def write(source, *edits, **options):
        text = describe_reading(source, TrialsOptions(**options), Notes())
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (path := tmp_path / "reading.toml").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize("case", CASES)
def test_a_reading_alone_gives_what_the_guess_gave(case, saved):
    source, options = CASES[case]
    guessed = read_returns(source, TrialsOptions(**options), Notes())
    followed = read_returns(source, TrialsOptions(reading=saved(source, **options)), Notes())
    for name in ("periods_per_year", "unit", "parameters"):
        assert getattr(followed, name) == getattr(guessed, name)
    for name in ("panel", "benchmark", "live"):
        ours, theirs = getattr(followed, name), getattr(guessed, name)
        assert (ours and ours.names) == (theirs and theirs.names)
        np.testing.assert_array_equal(ours and ours.values, theirs and theirs.values)


def test_in_python_the_text_will_do():
    holds(prepared(GROWTH, reading=postsharpe.inspect(GROWTH, values="prices"))[0], RETURNS[1:])


def test_it_is_short_and_gives_its_reasons(saved):
    text = saved(draw(np.random.default_rng(1), k=200, n=60).assign(fees=np.linspace(1, 2, 60))).read_text()
    assert len(text.splitlines()) < 35
    assert 'fees = "trading activity"  # ' in text
    assert len(tomllib.loads(text)["strategies"]) == 200


def test_a_nightly_job_never_changes_its_mind(saved):
    path = saved(RETURNS.assign(turnover=RETURNS["oak"].abs()))
    later = RETURNS.assign(fir=RETURNS[["oak", "elm"]].mean(axis=1), turnover=RETURNS["fir"])[::5]
    assert prepared(later)[0].names == ["oak", "elm", "turnover"]
    followed = read_returns(later, TrialsOptions(reading=path), Notes())
    assert (followed.panel.names, followed.periods_per_year) == (["oak", "elm", "fir"], 252)


def test_it_keeps_how_the_file_is_written(saved, tmp_path):
    path = tmp_path / "returns.csv"
    RETURNS.to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y")
    reading = saved(path)
    few = RETURNS[:4].set_axis(pd.date_range("2001-01", periods=4, freq="MS", name="date"))
    few.to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y")
    with pytest.raises(InputError, match="--date-order"):
        prepared(path)
    assert (prepared(path, reading=reading)[0].stamps == few.index).all()


def test_edits_are_obeyed(saved):
    table = RETURNS.assign(turnover=RETURNS["oak"].abs() - 0.006, new=RETURNS["elm"] ** 2)
    edits = ('date = "date"', 'date = "date"\nelm = "excluded"\n"ne*" = "signal"'), ('"fir"', '"fir", "turn*"')
    holds(prepared(table, reading=saved(RETURNS, *edits))[0], table[["oak", "fir", "turnover"]])


@pytest.mark.parametrize("new", [0.01, "text"])
@pytest.mark.parametrize("form", ["bare", "long", "folder"])
def test_an_unknown_column_stops_by_name(form, new, saved):
    table = laid_out(form, RETURNS, "ret", {})
    changed = table | {"fir": table["fir"].assign(xq=new)} if form == "folder" else table.assign(xq=new)
    with pytest.raises(InputError, match="does not know 'xq'"):
        prepared(changed, reading=saved(table))


@pytest.mark.parametrize("form", ["bare", "long", "folder"])
def test_a_strategy_that_comes_or_goes_stops_by_name(form, saved):
    few, many = laid_out(form, RETURNS[["oak", "elm"]], "ret", {}), laid_out(form, RETURNS, "ret", {})
    with pytest.raises(InputError, match="does not know 'fir'"):
        prepared(many, reading=saved(few))
    with pytest.raises(InputError, match="names 'fir', which the input lacks"):
        prepared(few, reading=saved(many))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("gaps =", "gap ="), "unknown key 'gap'.*gaps"),
        (('"common"', '"comon"'), "comon.*common"),
        (("= 252", '= "many"'), "periods_per_year is 'many'. Give a number"),
        (('date = "date"', 'date = "dates"'), "unknown role 'dates'"),
        (('"wide"', "wide"), "no valid TOML.*line 2"),
        (('"wide"', '"long"'), 'the role "key"'),
        (("periods_per_year", "# "), "needs a shape, periods_per_year"),
    ],
)
def test_a_bad_reading_says_what_is_wrong(edit, message, saved):
    with pytest.raises(InputError, match=message):
        prepared(RETURNS, reading=saved(RETURNS, edit))


def test_an_option_beside_a_reading_is_used_or_refused(saved):
    path = saved(RETURNS)
    holds(prepared(RETURNS, reading=path, start="2001-03", periods_per_year=252.0)[0], RETURNS["2001-03":])
    for option in ({"values": "prices"}, {"gaps": "own"}, {"exclude": "oak"}, {"plain": True}):
        with pytest.raises(InputError, match=f"--{next(iter(option))}"):
            prepared(RETURNS, reading=path, **option)


def test_plain_counts_every_column_of_numbers():
    extra = {"mix": RETURNS.mean(axis=1), "fees": -RETURNS["oak"].abs(), "oak_test": RETURNS["oak"][::-1].to_numpy()}
    panel, notes = prepared(table := RETURNS.assign(**extra), plain=True)
    holds(panel, table)
    assert not notes.warnings
    holds(prepared(FOLDS, plain=True, values="prices")[0], FOLDS.pct_change()[1:])


@pytest.mark.parametrize(
    "table",
    [GROWTH, RETURNS.assign(fir=GROWTH["fir"]), RETURNS.mask(DEPOSITS > 0, -99.99)],
    ids=["prices", "one", "code"],
)
def test_implausible_numbers_stop_without_a_guess(table, saved):
    for options in ({"plain": True}, {"plain": True, "values": "returns"}, {"reading": saved(RETURNS)}):
        with pytest.raises(InputError, match="--allow-implausible"):
            prepared(table, **options)
        assert len(prepared(table, allow_implausible=True, **options)[0].names) == 3


@pytest.mark.slow
def test_from_the_command_line(tmp_path):
    def run(*words):
        command = [sys.executable, "-m", "postsharpe", *words]
        return subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout

    curves(RETURNS).rename(columns={"oak": "café"}).to_csv(tmp_path / "curves.csv")
    # As PowerShell saves it.
    (tmp_path / "r.toml").write_text(run("inspect", "curves.csv", "--values", "prices").decode(), encoding="utf-16")
    answer = json.loads(run("estimate", "curves.csv", "--reading", "r.toml", "--format", "json"))
    assert answer["observed"] == pytest.approx(postsharpe.assess(RETURNS[1:]).observed)
    assert answer["doubts"] == []
