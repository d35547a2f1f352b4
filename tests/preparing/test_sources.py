"""Folders, wildcards and archives: one sweep, or teams."""

import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import polars as pl
import pytest

from estimators import InputError
from postsharpe.preparing import ReturnsOptions, read_teams
from postsharpe.reading import _cells


def teams(*sources, **options):
    found = read_teams(list(map(str, sources)), ReturnsOptions(**options))
    return [sorted(returns.panel.names) for _, returns, _ in found]


@pytest.fixture
def runs(frame, tmp_path):
    (folder := tmp_path / "runs").mkdir()
    for name, series in frame.items():
        series.rename("returns").to_csv(folder / f"{name}.csv")
    for junk in ("README.txt", "sweep.py", ".DS_Store"):
        (folder / junk).write_text("no table")
    return folder


def test_files_of_one_strategy_are_one_sweep(runs, frame, read, agrees):
    for source in (runs, runs / "*", list(runs.glob("*.csv"))):
        agrees(read(source), frame)
    assert teams(*runs.glob("*.csv")) == teams(runs / "*.csv") == [sorted(frame)]
    assert teams(runs, runs / "c*") == [sorted(frame), ["café", "carry"]]


def test_files_of_many_strategies_are_teams(frame, read, tmp_path):
    frame.iloc[:, :2].to_csv(tmp_path / "a.csv")
    frame.iloc[:, 2:].to_csv(tmp_path / "b.csv")
    assert teams(tmp_path) == teams(*sorted(tmp_path.iterdir())) == [["carry", "trend"], ["café", "value"]]
    with pytest.raises(InputError, match=r"several columns.*teams"):
        read(tmp_path)


def test_equity_curves_beside_their_drawdowns(frame, read, agrees, tmp_path):
    for window, (_, series) in enumerate(frame.items()):
        equity = 1e4 * (1 + series).cumprod()
        table = pd.DataFrame({"Equity": equity, "DrawdownPct": 1 - equity / equity.cummax(), "Duration": "2 days"})
        table.to_csv(tmp_path / f"window={window},kind=ema.csv")
    agrees(result := read(tmp_path, values="prices"), frame[1:], names=False)
    assert result.parameters == {"window": 1, "kind": "ema"}
    assert sum("DrawdownPct" in warning for warning in result.warnings) == 1


def test_a_pattern_for_files_spares_their_columns(runs, frame, read, agrees):
    (runs / "digest.csv").write_text("name,sharpe\na,1.2\nb,0.3\nc,0.9\n")
    agrees(result := read(runs), frame)
    assert "Left out 'digest.csv': it sums up runs" in result.warnings[0]
    for pattern in ("d*", "digest.csv"):
        agrees(result := read(runs, exclude=pattern), frame)
        assert result.warnings == ()


def test_files_are_aligned_on_their_dates(runs, frame, read, agrees):
    frame["trend"][:9:-1].to_csv(runs / "trend.csv")
    agrees(read(runs), frame[10:])
    frame["trend"].to_csv(runs / "trend.csv", index=False)
    with pytest.raises(InputError, match="'trend' cannot be aligned"):
        read(runs)


def test_nothing_to_read(read, tmp_path):
    with pytest.raises(InputError, match="holds no CSV"):
        read(tmp_path)
    with pytest.raises(InputError, match="no file matches"):
        read(tmp_path / "*.csv")


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("a.csv", data)
    return buffer.getvalue()


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_are_limited_and_checked(compress, frame, read, monkeypatch):
    data = compress(frame.to_csv().encode())
    with pytest.raises(InputError, match=r"damaged|cannot be opened"):
        read(data[:60] + bytes(40) + data[100:])
    monkeypatch.setattr(_cells, "MAX_BYTES", len(data) + 100)
    with pytest.raises(InputError, match="more than the limit"):
        read(data)


def test_feather_is_limited_once_unpacked(frame, read, monkeypatch):
    pd.concat([frame] * 50).to_feather(buffer := io.BytesIO(), compression="zstd")
    monkeypatch.setattr(_cells, "MAX_BYTES", 100_000)
    assert len(buffer.getvalue()) < 100_000
    with pytest.raises(InputError, match="more than the limit"):
        read(buffer.getvalue())


@pytest.mark.parametrize(
    ("given", "message"), [({"a": [1, 2, 3], "b": [1, 2]}, "lined up"), (pl.LazyFrame({"a": [1.0]}), "collect")]
)
def test_objects_that_are_no_table(given, message, read):
    with pytest.raises(InputError, match=message):
        read(given)
