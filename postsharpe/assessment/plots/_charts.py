"""The pictures of the standard sections. Each function offers those that its assessment has the material for."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from estimators.overfitting import CrossValidation
from postsharpe.reading import Floats, listed

from .._answer import Answer, has_returns, interval_title
from .._detail import Curves, Detail
from .._section import Chart
from ._style import EXPECTED, INK, OBSERVED, OTHERS, SHARPE, label, legend, path_axes

_MOST_ROWS = 15
_RANK_GROUPS = 10


def _intervals(names: Sequence[str], rows: Sequence[dict[str, Any]], bold: int | None, title: str, axes: Axes) -> None:
    observed, estimate, lower, upper = (
        np.array([row[key] for row in rows]) for key in ("observed", "estimate", "lower", "upper")
    )
    y = np.arange(len(rows))
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.plot(observed, y, "D", color=OBSERVED, markersize=5, label="observed", zorder=4)
    axes.plot(estimate, y, "o", color=EXPECTED, markersize=6, label="corrected", zorder=3)
    axes.hlines(y, lower, upper, color=EXPECTED, alpha=0.35, linewidth=5, label=title)
    axes.set_yticks(y, [label(name) for name in names])
    if bold is not None:
        axes.get_yticklabels()[bold].set_fontweight("bold")
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=SHARPE)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    legend(axes)


def _luck(result: Answer, luck: Floats, axes: Axes) -> None:
    heights, edges = np.histogram(luck, bins=36, range=tuple(np.quantile(luck, [0.001, 0.999])))
    title = f"best of {result.n_trials:,} by luck" if result.n_trials > 1 else "luck alone"
    axes.stairs(heights, edges, fill=True, color=OTHERS, label=title)
    beyond = np.maximum(edges, result.observed)
    axes.stairs(heights, beyond, fill=True, color=OBSERVED, alpha=0.45)
    axes.axvline(result.observed, color=OBSERVED, linewidth=2, label=f"selected strategy, {result.observed:z.2f}")
    axes.set(xlabel=SHARPE, yticks=[], ylabel="how often")
    axes.grid(visible=False)
    legend(axes)


def _equity(curves: Curves, axes: Axes) -> None:
    axes.plot(curves.past, curves.others.T, color=OTHERS, linewidth=0.5 if len(curves.others) > 9 else 1, alpha=0.8)
    axes.plot(curves.past, curves.selected, color=OBSERVED, linewidth=1.6, label="selected")
    axes.plot(curves.ahead, curves.backtest, ":", color=OBSERVED, linewidth=1.4, label="at its past rate")
    axes.plot(curves.ahead, curves.expected, color=EXPECTED, linewidth=2, label="forecast")
    axes.fill_between(curves.ahead, curves.lower, curves.upper, color=EXPECTED, alpha=0.18, linewidth=0)
    path_axes(axes, curves.past[0], curves.ahead[-1])


def _ranks(validation: CrossValidation, k: int, axes: Axes) -> None:
    inside, outside = validation.paired_ranks(int(np.clip(1_000_000 / k, 100, 12_870)))
    winner = (validation.ranks.mean() * (k + 1) - 1) / (k - 1)
    groups = np.rint(inside * (min(k, _RANK_GROUPS) - 1))
    members = [groups == group for group in np.unique(groups)]
    x, mean = (np.array([ranks[member].mean() for member in members]) for ranks in (inside, outside))
    low, high = np.array([np.quantile(outside[member], [0.25, 0.75]) for member in members]).T
    axes.plot([0, 1], [0, 1], ":", color=INK, linewidth=0.8)
    axes.axhline(0.5, color=INK, linewidth=0.8)
    axes.fill_between(x, low, high, color=EXPECTED, alpha=0.18, linewidth=0)
    axes.plot(x, mean, "o-", color=EXPECTED, markersize=4, label="mean, and middle half")
    axes.plot(1, winner, "D", color=OBSERVED, markersize=7, label="the winner", clip_on=False)
    ticks = [0, 0.5, 1], ["worst", "median", "best"]
    axes.set_xticks(*ticks)
    axes.set_yticks(*ticks)
    axes.set(
        xlabel="rank in one half of the history",
        ylabel="rank in the other half",
        xlim=(-0.03, 1.03),
        ylim=(-0.03, 1.03),
    )
    legend(axes)


def leaders_chart(result: Answer) -> Chart:
    detail = Detail.of(result)
    rows = detail.leaders(min(max(detail.top, 10), _MOST_ROWS))
    names = [row["strategy"] for row in rows]
    bold = names.index(detail.names[detail.chosen])
    caption = "The best backtests, before and after luck is allowed for."
    if result.n_strategies == 1:
        caption = "The record, before and after luck is allowed for."
    elif not has_returns(result):
        caption = "The best backtests. Without their returns, only the first can be corrected."
    elif {result.recommended, result.interval_method} != {detail.posterior}:
        caption += " These figures are joint's, so they differ from those above."
    given = [detail.parameters.get(name, {}) for name in names]
    if any(label(name) != name for name in names) and given[0] and all(p.keys() == given[0].keys() for p in given):
        # Cut short, such names would all look alike.
        names = [", ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in p.values()) for p in given]
        caption += f" Each is labelled by its {listed(given[0])}."
    return Chart("Observed and corrected", caption, partial(_intervals, names, rows, bold, interval_title(result)))


def equity_charts(result: Answer) -> Iterator[Chart]:
    detail = Detail.of(result)
    if detail.curves:
        others = len(detail.curves.others)
        among = "the others" if others == result.n_strategies - 1 else f"{others} others, from the best to the worst"
        shown = f"The selected strategy among {among}, each scaled to the same volatility" if others else "The record"
        caption = (
            f"{shown}. The band ahead holds its path "
            f"at each date with {result.level * 100:g}% probability, by the forecast."
        )
        yield Chart("Past and future", caption, partial(_equity, detail.curves))


def overfitting_charts(result: Answer) -> Iterator[Chart]:
    detail = Detail.of(result)
    if detail.luck is not None:
        origin = "in resamples of these returns, with every mean removed"
        if result.n_trials > result.n_strategies:
            origin += ", and in the trials that were not saved, taken to be normal"
        if not has_returns(result):
            origin = f"if every pair of strategies has correlation {result.rho or 0:z.2g}"
        caption = (
            f"The best Sharpe ratio that luck alone gives, {origin}. To the right of the line, luck does "
            "better than the selected strategy."
        )
        yield Chart("Against luck", caption, partial(_luck, result, detail.luck))
    if detail.validation:
        caption = (
            "The history is split into halves in many ways. Along the dotted line, a rank in sample would hold "
            "out of sample. Along the flat line, it would say nothing."
        )
        yield Chart("In sample against out of sample", caption, partial(_ranks, detail.validation, result.n_strategies))


def teams_chart(results: Sequence[Answer]) -> Chart:
    shown = results[:_MOST_ROWS]
    rows = [
        {
            key: x if math.isfinite(x := getattr(r, key)) else math.nan
            for key in ("observed", "estimate", "lower", "upper")
        }
        for r in shown
    ]
    caption = "Each team's selected strategy. A team that tried more had more chances to be lucky."
    if len(results) > len(shown):
        caption += f" The first {len(shown)} teams are shown."
    return Chart(
        "Observed and corrected", caption, partial(_intervals, [r.source for r in shown], rows, None, "interval")
    )
