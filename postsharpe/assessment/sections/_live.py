"""The selected strategy's record after the pick: live trading, or a holdout."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimators.forecasting import Forecast, sharpe_ratio
from postsharpe.reading import Floats, counted

from .._detail import VOLATILITY
from .._section import Caution, Chart, Line, Section, between, percent
from ..computing import Selection, live_record
from ._forecast import belief

_POINTS = 300


class Path(NamedTuple):
    """Running sums of returns at `VOLATILITY`: the live ones, and the forecast's with its limits."""

    dates: np.ndarray
    live: Floats
    expected: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Live(Section):
    """`lower` and `upper` are the forecast's range for a record of this length. `updated` is the forecast after it."""

    urgency = 3

    start: str
    end: str
    n_obs: int
    observed: float
    percentile: float
    lower: float
    upper: float
    updated: float
    level: float
    path: Path

    def record(self) -> dict[str, Any]:
        keys = ("start", "end", "n_obs", "observed", "percentile", "lower", "upper", "updated")
        return {"live": {key: getattr(self, key) for key in keys}}

    def answer(self) -> Iterator[Line]:
        words = f"since {self.start}; the forecast becomes {self.updated:z.2f}"
        yield Line("Live Sharpe ratio", f"{self.observed:z.2f}", words)

    def caution(self) -> Caution | None:
        if self.observed >= self.lower:
            return None
        return Caution(
            "The live record falls short of the forecast",
            f"the chance of doing so badly was {percent(self.percentile)}, so even the updated forecast may be too "
            "hopeful",
        )

    def advice(self) -> str | None:
        return "Find out how live trading differs from the backtest." if self.caution() else None

    def remarks(self) -> Iterator[str]:
        place = "below" if self.observed < self.lower else "above" if self.observed > self.upper else "within"
        yield (
            f"Over {counted(self.n_obs, 'live return')} its Sharpe ratio is {self.observed:z.2f}, {place} the "
            f"forecast's {self.level * 100:g}% range for that length, {between(self.lower, self.upper)}. The chance "
            f"of doing worse was {percent(self.percentile)}."
        )

    def charts(self) -> Iterator[Chart]:
        from ..plots import draw_live

        caption = (
            f"The selected strategy since {self.start}, which played no part in the pick or the forecast. The band "
            f"holds the path at each date with {self.level * 100:g}% probability, so a sound one may leave it at times."
        )
        yield Chart("Live against the forecast", caption, partial(draw_live, **self.path._asdict()))

    def glossary(self) -> dict[str, str]:
        return {
            "Live Sharpe ratio": (
                "Measured on rows that played no part in the pick, so it needs no correction for selection. That "
                "holds only if they were looked at once. The updated forecast weighs the forecast and the live record "
                "by their precision, so a short record moves it little."
            )
        }


def _path(dates: np.ndarray, earned: Floats, ahead: Forecast, level: float, scale: float) -> Path:
    """`earned` is at unit volatility, so that each path's slope is a Sharpe ratio."""
    counts = np.unique(np.linspace(1, len(earned), _POINTS).round().astype(np.int64))
    sums = np.cumsum(earned)[counts - 1], ahead.mean * counts, *ahead.path_limits(level, counts)
    return Path(dates[counts - 1].astype("datetime64[ms]"), *(VOLATILITY / scale * path for path in sums))


def live(selection: Selection) -> Iterator[Section]:
    evidence = selection.evidence
    if evidence.returns is None or evidence.returns.live is None:
        return
    record = live_record(selection)
    earned, n = record.values[0], len(record.lines)
    assert record.stamps is not None

    ahead, level, scale = belief(selection), float(selection.options.level), evidence.scale
    usual_sd = float(evidence.returns.panel.moments.sd[selection.j])
    observed = sharpe_ratio(earned, usual_sd)
    lower, upper = ahead.limits(level, n)
    at_unit_volatility = earned / earned.std(ddof=1) if observed else earned / usual_sd
    yield Live(
        start=record.when(0),
        end=record.when(-1),
        n_obs=n,
        observed=scale * observed,
        percentile=ahead.percentile(observed, n),
        lower=scale * lower,
        upper=scale * upper,
        updated=scale * ahead.updated(observed, n).mean,
        level=level,
        path=_path(record.stamps, at_unit_volatility, ahead, level, scale),
    )
