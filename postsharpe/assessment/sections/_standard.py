"""The sections that every answer has. Each reads the assessment's own fields."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from estimators import methods
from orchestrator.display import Table
from postsharpe.reading import counted

from .._answer import Answer, beyond_benchmark, has_returns, interval_title
from .._detail import Detail
from .._options import JOINT, STEERED
from .._section import Chart, Line, Listing, Section, between, percent
from ..computing import NOT_FIXED, UNSAVED
from ._verdict import on_autocorrelation, on_the_mean, random_pbo, verdict

_REMARKS = {
    "biased": "as observed",
    "grand_mean": "mean of all strategies",
    "polyhedral_median": "erratic when the top two are close",
    "polyhedral_mle": "erratic when the top two are close",
}


def _default_methods(result: Answer) -> tuple[str, str]:
    if result.search == STEERED:
        return STEERED, STEERED
    return (JOINT, JOINT) if JOINT in result.estimates else ("adaptive", "posterior")


def p_value_text(value: float) -> str:
    return "under 0.001" if value < 0.001 else f"{value:.3f}"


def trials_text(value: float) -> str:
    return f"{value:.1f}" if value < 9.95 else f"{value:,.0f}"


@dataclass(frozen=True)
class _Standard(Section):
    result: Answer

    def cells(self) -> dict[str, Any]:
        """`Estimate` has the released columns of all these sections."""
        return {}


class Estimate(_Standard):
    """The selected strategy, and its corrected Sharpe ratio."""

    def record(self) -> dict[str, Any]:
        r, (worst, best) = self.result, self.result.predictive or (None, None)
        return {
            "source": r.source,
            "selected": r.selected,
            "parameters": r.parameters,
            "place": r.place,
            "units": "annualised",
            "observed": r.observed,
            "observed_lo": r.observed_lo,
            "recommended": r.recommended,
            "estimate": r.estimate,
            "interval_method": r.interval_method,
            "interval": {"level": r.level, "lower": r.lower, "upper": r.upper},
            "probability_positive": r.probability_positive,
            "predictive": {"level": r.level, "years": 1, "lower": worst, "upper": best},
            "search": r.search,
            "verdict": verdict(r).text,
            # Null or empty, unless their own sections follow.
            **{
                name: getattr(r, name) for name in ("benchmark", "benchmarks", "alpha", "portfolio", "forecast", "live")
            },
        }

    def cells(self) -> dict[str, Any]:
        """Programs may read these by position, so they keep their released order."""
        r, (worst, best) = self.result, self.result.predictive or (None, None)
        first = ("source", "selected", "n_strategies", "n_obs", "periods_per_year", "rho", "level")
        sharpes = {name: getattr(r, name) for name in ("observed", "estimate", "lower", "upper")}
        sharpes |= {name: r.estimates.get(name) for name in (*methods(), JOINT)}
        sharpes |= {"observed_lo": r.observed_lo, "predictive_lower": worst, "predictive_upper": best}
        return {
            **{name: getattr(r, name) for name in (*first, "deflated_sharpe_probability")},
            **{f"{name}_annualised": value for name, value in sharpes.items()},
            **{name: getattr(r, name) for name in ("recommended", "interval_method", "place", "probability_positive")},
            **{name: r.overfitting.get(name) for name in ("pbo", "p_value", "effective_trials", "selected_p_value")},
            "effective_deflated_sharpe_probability": r.overfitting["deflated_sharpe_probability"],
            "n_trials": r.n_trials,
        }

    def answer(self) -> Iterator[Line]:
        r = self.result
        method, interval = _default_methods(r)
        by_method = "" if r.recommended == method else f", by {r.recommended}"
        by_interval = "" if r.interval_method == interval else f", by {r.interval_method}"
        beyond = beyond_benchmark(r)
        lo = f" ({r.observed_lo:z.2f} with Lo's correction)" if on_autocorrelation(r) else ""
        yield Line("Observed Sharpe ratio", f"{r.observed:z.2f}", f"annualised{beyond}{lo}")
        yield Line("Corrected Sharpe ratio", f"{r.estimate:z.2f}", f"over the backtest{beyond}, net of luck{by_method}")
        yield Line(interval_title(r), between(r.lower, r.upper), f"for its true Sharpe ratio{by_interval}")
        if r.probability_positive is not None:
            # This comes from a posterior, whatever the headline's methods are.
            model = "adaptive" if r.interval_method == "posterior" else method
            by_model = f", by {model}" if by_method or by_interval else ""
            yield Line("Chance above zero", percent(r.probability_positive), f"for its true Sharpe ratio{by_model}")

    def remarks(self) -> Iterator[str]:
        return filter(None, (*verdict(self.result).rest, on_the_mean(self.result), on_autocorrelation(self.result)))

    def charts(self) -> Iterator[Chart]:
        from ..plots import equity_charts, leaders_chart

        yield leaders_chart(self.result)
        yield from equity_charts(self.result)

    def glossary(self) -> dict[str, str]:
        return {
            "Corrected Sharpe ratio, and its interval": (
                "The best of many backtests is partly lucky. These estimate the strategy's true Sharpe ratio over the "
                "period tested, with that luck removed. They promise no future. Annualised means per period, times "
                "the square root of the periods in a year."
            )
        }


class OverfittingTests(_Standard):
    def record(self) -> dict[str, Any]:
        r = self.result
        return {"overfitting": r.overfitting, "deflated_sharpe_probability": r.deflated_sharpe_probability}

    def evidence(self) -> Iterator[Line]:
        r, tests, k = self.result, self.result.overfitting, self.result.n_strategies
        p_value, pbo, trials = tests["p_value"], tests["pbo"], tests["effective_trials"]
        missing = "not available:", tests["unavailable"] or ""
        if p_value is None:
            yield Line("Tests of overfitting", *missing)
        else:
            claim = "has an edge" if r.benchmark else "is above zero"
            meaning = f'for "no strategy {claim}"'
            if r.search == STEERED:
                meaning = "as the chance that the best backtest is truly at or below zero"
            yield Line("p-value", p_value_text(p_value), meaning)
            found = missing if pbo is None else (f"{pbo:.2f}", f"against {random_pbo(k):.2f} for a pick at random")
            yield Line("Probability of overfitting", *found)
        deflated = f"at {counted(k, 'trial')}"
        if trials is not None and k > 1:
            yield Line(
                "Effective trials", trials_text(trials), f"among these {k:,}, whose mean correlation is {r.rho:z.2f}"
            )
            deflated += f", {tests['deflated_sharpe_probability']:.3f} at {trials_text(trials)}"
        if r.deflated_sharpe_probability is None:
            reason = NOT_FIXED if r.search == STEERED else UNSAVED
            others = "nor are effective trials or walking forward" if has_returns(r) else reason
            yield Line("Deflated Sharpe probability", "not available:", others)
        else:
            yield Line("Deflated Sharpe probability", f"{r.deflated_sharpe_probability:.3f}", deflated)
        if trials is None and r.rho is not None:
            yield Line("Mean correlation", f"{r.rho:z.2f}")

    def charts(self) -> Iterator[Chart]:
        from ..plots import overfitting_charts

        return overfitting_charts(self.result)

    def glossary(self) -> dict[str, str]:
        if self.result.search == STEERED:
            return {}
        return {
            "p-value": (
                "How often strategies that are truly at zero, with these correlations and autocorrelation, would give "
                "a record as strong as the strongest here. The verdict takes 0.05 or less as evidence. It is not the "
                "chance that all are at zero, and without a benchmark a rising market counts as above zero."
            ),
            "Probability of overfitting (PBO)": (
                "Of 12,870 ways to split the history in half, the share in which the winner of one half is no better "
                "than the median strategy in the other. It judges the picking, not the profit, so it is high also "
                "when all the strategies are equally good."
            ),
            "Effective trials": (
                "How many independent strategies would be as lucky, at their best, as these correlated ones."
            ),
            "Deflated Sharpe probability": (
                "The confidence that the true Sharpe ratio exceeds the best expected from that many independent "
                "trials at zero with the observed spread. It flatters near-duplicates, whose spread is small, so "
                "the verdict does not rest on it."
            ),
        }


class Leaders(_Standard):
    """The best backtests."""

    def record(self) -> dict[str, Any]:
        detail = Detail.of(self.result)
        return {"leaders": detail.leaders(detail.top)}

    def listings(self) -> Iterator[Listing]:
        r, detail = self.result, Detail.of(self.result)
        # Without returns, nothing is known of any but the first.
        if not has_returns(r) or not detail.top or r.n_strategies == 1:
            return
        rows = [
            (row["place"], row["strategy"], row["observed"], row["estimate"], between(row["lower"], row["upper"]))
            for row in detail.leaders(detail.top)
        ]
        corrected = "Corrected" if r.recommended == r.interval_method == detail.posterior else "Corrected by joint"
        titles = ["Place", "Strategy", "Observed", corrected, interval_title(r)]
        yield Listing("The best backtests", Table(titles, rows))

    def charts(self) -> Iterator[Chart]:
        from ..plots import heat_maps

        return heat_maps(Detail.of(self.result))


class Estimators(_Standard):
    """What every estimator says."""

    def record(self) -> dict[str, Any]:
        # Every estimator keeps its key, though most can speak only of the best backtest of a whole search.
        return {"estimates": dict.fromkeys(methods()) | self.result.estimates}

    def table(self) -> Table:
        r = self.result
        remarks = _REMARKS | {r.recommended: "chosen", _default_methods(r)[0]: "recommended"}
        names = sorted(r.estimates, key=lambda name: (name != r.recommended, name != JOINT))
        rows = [(name, r.estimates[name], remarks.get(name, "")) for name in names]
        return Table(["Estimator", "Annualised Sharpe", "Note"], rows)

    def listings(self) -> Iterator[Listing]:
        yield Listing("What every estimator says", self.table(), not Detail.of(self.result).all_estimators)


class Sample(_Standard):
    """The input, and how it was read."""

    def record(self) -> dict[str, Any]:
        r, as_flags = self.result, Detail.of(self.result).as_flags
        return {
            "n_obs": r.n_obs,
            "n_strategies": r.n_strategies,
            "n_trials": r.n_trials,
            "periods_per_year": int(r.periods_per_year) if r.periods_per_year % 1 == 0 else r.periods_per_year,
            "rho": r.rho,
            "not_competing": list(Detail.of(r).left_out),
            "assumptions": [as_flags.get(note, note) for note in r.assumptions],
            "warnings": [as_flags.get(note, note) for note in r.warnings],
        }

    def cells(self) -> dict[str, Any]:
        return {"search": self.result.search}

    def evidence(self) -> Iterator[Line]:
        r = self.result
        years = r.n_obs / r.periods_per_year
        yield Line("Observations", f"{r.n_obs:,}", f"at {r.periods_per_year:g} a year ({years:.3g} years)")


def sections(result: Answer) -> list[Section]:
    """Return all of an answer's sections, in the order that they show."""
    computed = Detail.of(result).sections
    return [Estimate(result), *computed, OverfittingTests(result), Leaders(result), Estimators(result), Sample(result)]
