"""Every stop leads somewhere: the options that it advises, given to the real command, reach the right answer."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from estimators import InputError
from postsharpe.cli._app import app
from tests.preparing.tables import draw, laid_out

RETURNS = draw(np.random.default_rng(0), k=3, n=260, frequency="B") + np.array([0.002, 0, 0])
ROWS = np.arange(260)
GROWTH, DEPOSITS = (1 + RETURNS).cumprod(), RETURNS * 0 + 500.0 * (ROWS[:, None] % [20, 15, 30] == 7)
SPARSE = RETURNS.where(ROWS[:, None] ** 2 % [7, 11, 13] == [2, 3, 4])
MONTHLY = (1 + RETURNS).resample("ME").prod() - 1
YEARS = pd.DataFrame(RETURNS["oak"].to_numpy()[:96].reshape(8, 12), range(2001, 2009), range(1, 13))
RATIOS = pd.DataFrame({"name": list("abcd"), "sharpe": [0.4, 1.2, -0.3, 0.8]}).set_index("name")
DAYS = {"von": "2020-01-02", "bis": "2023-12-29", "tief": ["2021-03-04", "2020-05-06", "2022-07-08", "2020-09-10"]}
SPLIT = pd.concat({"train": RATIOS, "test": 2 - RATIOS}, names=["split"])
PRICES, SHARPES = "{} --values prices", "--annual-sharpes {} --n-obs 750"


def best(returns, periods=252):
    return (returns.mean() / returns.std()).max() * periods**0.5


# The table, the command, the flags to take from each stop in turn, and the best Sharpe ratio. A flag that is given with
# a value needs one that only the user knows.
STOPS = {
    "prices": (GROWTH, "{}", ["--values"], best(RETURNS[1:])),
    "gross": (1 + RETURNS, "{}", ["--values"], best(RETURNS)),
    "position": (RETURNS.assign(xq=ROWS % 3 // 2), "{}", ["--exclude"], best(RETURNS)),
    "rivals": (laid_out("long", RETURNS, "a", {"b": -RETURNS}), "{}", ["--only"], best(RETURNS)),
    "flows": (
        laid_out("long", GROWTH * (1e4 + (DEPOSITS / GROWTH).cumsum()), "equity", {"xq": DEPOSITS}),
        PRICES,
        ["--flows"],
        best(RETURNS[1:]),
    ),
    "restart": ((1 + RETURNS + 0.003).groupby(ROWS // 65).cumprod(), PRICES, ["--end"], best(RETURNS[1:65] + 0.003)),
    "units": (100 * RETURNS, "{} --risk-free-annual 3%", ["--units"], best(RETURNS - (1.03 ** (1 / 252) - 1))),
    "yield": (
        RETURNS.assign(rf=ROWS / 1e4 + 0.2),
        "{} --risk-free-column rf",
        ["--risk-free-per"],
        best(RETURNS.sub((ROWS / 1e4 + 0.2) / 252, axis=0)),
    ),
    "frequencies": (
        RETURNS[["oak"]].join(MONTHLY[["elm"]], how="outer"),
        "{}",
        ["--resample"],
        best(MONTHLY[["oak", "elm"]], 12),
    ),
    "idle": (SPARSE, "{}", ["--gaps"], best(SPARSE.fillna(0))),
    "idle, own": (SPARSE, "{} --gaps own", ["--gaps"], best(SPARSE.fillna(0))),
    "years": (YEARS, "{}", ["--rows", "--trials 5"], best(RETURNS[["oak"]][:96], 12)),
    "implausible": (
        RETURNS + np.array([0.009, 0, 0]),
        "{}",
        ["--allow-implausible"],
        best(RETURNS + 0.009 * np.eye(3)[0]),
    ),
    "ratios": (RATIOS, "{}", ["--annual-sharpes"], 1.2),
    "ratios in German": (
        RATIOS.rename(columns={"sharpe": "Kennzahl"}).assign(Rendite=[0.03, 0.11, -0.02, 0.07], **DAYS),
        "{}",
        ["--annual-sharpes", "--sharpe-column Kennzahl"],
        1.2,
    ),
    "minimised": (-RATIOS.rename(columns={"sharpe": "loss"}), SHARPES, ["--sharpe-column"], 1.2),
    "summary": (pd.concat([RATIOS, RATIOS[:1].set_axis(["Max"]) + 2]), SHARPES, ["--exclude"], 1.2),
    "parts": (SPLIT, SHARPES, ["--only"], 1.2),
    "parts of one": (RATIOS[:2].set_axis(["In-sample 2012-20", "Test (2021)"]), SHARPES, ["--only", "--trials 5"], 0.4),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", STOPS)
def test_the_advice_reaches_the_right_answer(case, tmp_path):
    table, command, flags, expected = STOPS[case]
    table.to_csv(path := tmp_path / "table.csv")

    def run():
        words = [word.replace("{}", str(path)) for word in shlex.split(command)]
        return CliRunner().invoke(app, ["estimate", *words, "--format", "json"])

    for flag in flags:
        stop = run().exception
        assert isinstance(stop, InputError)
        advice = re.search(rf"(?<!\(){flag.split()[0]}( '[^']*'| [a-z-]+)?", str(stop))
        assert advice, stop
        command = SHARPES if flag == "--annual-sharpes" else f"{command} {flag if ' ' in flag else advice[0]}"
    done = run()
    assert done.exception is None
    assert json.loads(done.stdout)["observed"] == pytest.approx(expected)
