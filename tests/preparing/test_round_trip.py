"""Any panel, written in any supported shape, reads back the same."""

import bz2
import gzip
import itertools
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from postsharpe.preparing import ReturnsOptions, read_returns
from postsharpe.reading import Notes

AXES = {
    "fast": [3, 5, 8, 13, 21],
    "period": [30, 60, 120, 250],
    "stop": [0.01, 0.025, 0.05, 0.1],
    "entry_z": [-1.5, -0.5, 0.0, 1.0, 2.5],
    "average": ["sma", "ema", "hull"],
    "hedged": [False, True],
}
WORDS = ["trend", "carry", "value", "ma_200_day", "Low", "High", "quality", "größe", "12 month", "a, b"]
PERIODS = {"B": 252, "W-FRI": 52, "ME": 12}


def draw(seed):
    """Return returns with a few gaps, under plain names or part of a grid, and the periods a year."""
    rng = np.random.default_rng(seed)
    if depth := rng.integers(4):
        titles = [str(title) for title in rng.choice(list(AXES), max(depth, 2), replace=False)]
        axes = [[AXES[title][i] for i in sorted(rng.permutation(len(AXES[title]))[:3])] for title in titles]
        grid = list(itertools.product(*axes))
        columns = pd.MultiIndex.from_tuples(grid[: len(grid) - rng.integers(2)], names=titles)
    else:
        columns = pd.Index(rng.choice(WORDS, rng.integers(2, 8), replace=False).tolist())
    frequency, rows = rng.choice(list(PERIODS)), int(rng.integers(40, 70))
    dates = pd.date_range(f"{rng.integers(1975, 2015)}-03-01", periods=rows, freq=frequency, name="Date")
    values = rng.normal(0.001, 0.01, (rows, len(columns))).round(rng.choice([4, 6, 17]))
    values[rng.integers(5, rows, 2), 0] = np.nan
    return pd.DataFrame(values, dates, columns), PERIODS[frequency]


def label(key, frame):
    return ",".join(f"{t}={v}" for t, v in zip(frame.columns.names, key, strict=True)) if type(key) is tuple else key


def long(frame):
    titles = [title or "strategy" for title in frame.columns.names]
    return frame.rename_axis(columns=titles).melt(value_name="ret", ignore_index=False).reset_index()


def flat(frame):
    return frame.set_axis([label(key, frame) for key in frame], axis=1)


def saved(write):
    def save(frame, path):
        write(frame, path)
        return path

    return save


def packed(compress):
    return saved(lambda f, path: path.write_bytes(compress(f.to_csv().encode())))


def text(write):
    return saved(lambda f, path: path.write_text(write(f), encoding="utf-8"))


def folder(frame, path):
    path.mkdir()
    for name, series in flat(frame).items():
        series.rename("returns").to_csv(path / f"{name}.csv")
    return path


def archive(frame, path):
    with zipfile.ZipFile(path, "w") as file:
        for name, series in flat(frame).items():
            file.writestr(f"runs/{name}/returns.csv", series.rename("ret").to_csv())
    return path


def workbook(turn):
    return saved(lambda f, path: turn(f).to_excel(path.open("wb"), engine="openpyxl"))


SHAPES = {
    "wide": text(lambda f: f.to_csv()),
    "wide, unnamed index": text(lambda f: f.rename_axis(None).to_csv(sep="\t")),
    "wide, decimal commas": text(lambda f: f.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")),
    "wide, integer dates": text(lambda f: f.to_csv(date_format="%Y%m%d")),
    "wide, counted": text(lambda f: f.reset_index(drop=True).to_csv()),
    "wide, above another table": text(lambda f: f"Net\n{f.to_csv()}\nGross\n{(f + 0.001).to_csv()}"),
    "wide, workbook": workbook(lambda f: f),
    "across": text(lambda f: f.T.to_csv()),
    "across, counted": text(lambda f: f.reset_index(drop=True).T.to_csv()),
    "across, workbook": workbook(lambda f: f.T),
    "long": text(lambda f: long(f).to_csv(index=False)),
    "long, shuffled": text(lambda f: long(f).dropna(subset="ret").sample(frac=1, random_state=0).to_csv()),
    "long, measured": text(
        lambda f: long(f).assign(held=lambda t: t.index % 7 % 3, n=lambda t: t.index**2 % 41).to_csv()
    ),
    "folder": folder,
    "archive": archive,
    "gzip": packed(gzip.compress),
    "bzip2": packed(bz2.compress),
    "xz": packed(lambda data: lzma.compress(data, preset=0)),
    "zstd": packed(lambda data: pa.compress(data, "zstd", asbytes=True)),
    "zip": saved(lambda f, path: f.to_csv(path, compression="zip")),
    "parquet": saved(lambda f, path: f.to_parquet(path)),
    "feather": saved(lambda f, path: long(f).to_feather(path)),
    "arrow stream": saved(lambda f, path: pl.from_pandas(long(f)).write_ipc_stream(path)),
    "pandas": lambda f, _: f,
    "pandas, across": lambda f, _: f.T,
    "polars": lambda f, _: pl.from_pandas(long(f)).with_columns(pl.col(pl.String).cast(pl.Categorical)),
    "arrow": lambda f, _: pa.Table.from_pandas(flat(f)),
    "dict of series": lambda f, _: {name: series.dropna() for name, series in flat(f).items()},
    "dict of tables": lambda f, _: {name: series.to_frame("ret") for name, series in flat(f).items()},
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_a_panel_reads_back_the_same(shape, tmp_path):
    first = 100 * list(SHAPES).index(shape)
    for seed in range(first, first + 8):
        frame, periods = draw(seed)
        dated = "counted" not in shape
        options = ReturnsOptions(gaps="own", periods_per_year=None if dated else periods)
        returns = read_returns(SHAPES[shape](frame, tmp_path / str(seed)), options, Notes())
        panel, titles = returns.panel, frame.columns.names
        keys = [tuple(returns.parameters[name][t] for t in titles) if titles[0] else name for name in panel.names]
        assert (len(keys), set(keys)) == (frame.shape[1], set(frame.columns)), seed
        np.testing.assert_allclose(panel.values.T, frame[keys], rtol=1e-13, err_msg=str(seed))
        assert returns.periods_per_year == periods, seed
        assert not dated or (panel.stamps == frame.index).all(), seed
