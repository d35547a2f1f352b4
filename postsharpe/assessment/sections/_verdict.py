"""What the figures mean together, in three sentences: what to expect, how sure that is, and what to do next.

Three questions are kept apart, since their answers can differ. The p-value asks whether any strategy is better
than zero, the chance above zero asks it of the selected one, and PBO asks whether picking beats the median.
"""

from collections.abc import Iterator
from typing import NamedTuple

from .._answer import Answer, benchmark_names, beyond_benchmark, has_returns
from .._detail import Detail
from .._options import JOINT, STEERED
from .._section import percent, span
from ..computing import SIGNIFICANT

# A p-value that is strong evidence, and chances of being above zero.
_STRONG = 0.01
_LIKELY, _VERY_LIKELY = 0.9, 0.95
# PBO over what picking at random gives.
_HELD_UP, _NO_HELP, _BACKFIRED = 0.4, 0.8, 1.5


class Verdict(NamedTuple):
    """`headline` and `reason` are the halves of the second sentence. `rest` is what the three have no room for."""

    expectation: str
    headline: str
    reason: str
    next_step: str
    rest: list[str]

    @property
    def text(self) -> str:
        return f"{self.expectation} {self.headline}: {self.reason}. {self.next_step}" if self.headline else ""


def random_pbo(strategies: int) -> float:
    """The PBO of a pick at random. An odd number of strategies has one that is the median, and counts as no better."""
    return (strategies + 1) // 2 / strategies


def _passes(p_value: float | None, threshold: float = SIGNIFICANT) -> bool:
    return p_value is not None and p_value <= threshold


def _is_likely(chance: float, least: float = _LIKELY) -> bool:
    """Judge a chance as it is printed, so that a reader can check the words against it."""
    return round(chance, 2) >= least


def is_favourable(chance: float, p_value: float | None) -> bool:
    """Whether the chance above zero or the search's p-value speaks for an edge."""
    return _is_likely(chance) or _passes(p_value)


def _expectation(result: Answer) -> str:
    ratio, forecast, live = f"Sharpe ratio{beyond_benchmark(result)}", result.forecast, result.live
    backtest = f"{result.observed:z.2f} in the backtest"
    if not forecast:
        return f"Its true {ratio} is near {result.estimate:z.2f}, against {backtest}."
    if live:
        return (
            f"Expect a {ratio} near {live['updated']:z.2f} from now on, after {backtest} and "
            f"{live['observed']:z.2f} live."
        )
    return (
        f"Expect a {ratio} near {forecast['estimate']:z.2f} over the {span(forecast['horizon'])}, against {backtest}; "
        f"the chance of a profit is {percent(forecast['probability_profit'])}."
    )


def _finding(result: Answer, chance: float) -> tuple[str, str]:
    """Return what the tests of luck conclude, and the next step that follows from that alone.

    Without a benchmark a rising market would pass every test, so the words then claim no more than "above zero".
    """
    p_value, own = result.overfitting["p_value"], result.overfitting["selected_p_value"]
    edge = f"edge over {benchmark_names(result)}" if result.benchmarks else None
    follow = "Check its costs, and then follow it live."
    test = "Test it on data that played no part in the search before you rely on it."
    if result.search == STEERED:
        follow = test = "Test it on data that the optimiser never saw before you rely on it."
    if result.live:
        follow, test = "Keep following it against the forecast.", "Let the live record grow before you rely on it."
    if p_value is None and has_returns(result):
        return "The history is too short to rule out luck", "Backtest over a longer history before you rely on it."
    if p_value is None:
        test = "Assess the returns themselves, which give a better answer and a p-value."
    if _passes(own, _STRONG) and _is_likely(chance, _VERY_LIKELY):
        return f"The {edge} looks real" if edge else "Its Sharpe ratio is clearly above zero", follow
    if _passes(own) and _is_likely(chance):
        return f"There is evidence of an {edge}" if edge else "There is evidence that it is above zero", follow
    if _passes(own):
        return "The evidence is mixed", test
    if _passes(p_value):
        claim, doubt = (
            f"have an {edge}" if edge else "be above zero",
            "perhaps" if _is_likely(chance, 0.5) else "probably",
        )
        return f"Some strategy seems to {claim}, but {doubt} not this one", "Look at the other leading backtests first."
    if _is_likely(chance):
        return "It is promising, " + ("as far as Sharpe ratios can tell" if p_value is None else "but not proven"), test
    if _is_likely(chance, 0.5) and result.observed > 0:
        return "This could be luck", test
    return f"There is no sign of an {edge or 'edge'}", "Set this strategy aside."


def _reason(result: Answer, chance: float) -> str:
    """The figure behind the finding, as the second half of a sentence."""
    p_value, own = result.overfitting["p_value"], result.overfitting["selected_p_value"]
    if p_value is None and has_returns(result):
        return f"{result.n_obs:,} returns are too few to test"
    if p_value is None or own is None or result.search == STEERED:
        search = f"after a steered search of {result.n_trials:,}, " if result.search == STEERED else ""
        return f"{search}the chance that its true Sharpe ratio is above zero is {percent(chance)}"
    search = f"in a search of {result.n_trials:,}, " if result.n_trials > 1 else ""
    if _passes(p_value):
        return f"{search}luck alone gives evidence this strong {percent(own)} of the time"
    strength = "this strong" if result.place == 1 else "as strong as the best one's"
    return f"{search}luck alone gives evidence {strength} {percent(p_value)} of the time"


def _on_disagreement(result: Answer, chance: float) -> Iterator[str]:
    """Say why the p-value and the corrected figures seem to differ, where they do."""
    p_value, own = result.overfitting["p_value"], result.overfitting["selected_p_value"]
    if _passes(own) and not _is_likely(chance):
        yield "The estimate, which weighs all the strategies together, leaves more doubt than the p-value does."
    elif _passes(own) and result.lower < 0:
        yield "Despite the p-value, the interval still reaches below zero."
    elif _passes(p_value) and not _passes(own):
        yield "The strongest record is hard to put down to luck, but it is another strategy's."
    elif p_value is not None and not _passes(p_value) and _is_likely(chance) and result.search != STEERED:
        yield "The chance above zero is more hopeful than the p-value, which starts by presuming that all are at zero."


def _on_correlation(result: Answer) -> Iterator[str]:
    if not has_returns(result) and result.n_strategies > 1 and result.search != STEERED:
        rho = result.rho
        assumed = "those kept to be much alike" if rho is None else f"every pair to have correlation {rho:z.2g}"
        yield f"Sharpe ratios alone do not show how alike the strategies are, so this takes {assumed}."


def _on_picking(result: Answer) -> Iterator[str]:
    pbo, edge = result.overfitting["pbo"], _passes(result.overfitting["p_value"])
    if pbo is None:
        return
    blind = random_pbo(result.n_strategies)
    if pbo <= _HELD_UP * blind:
        yield "Picking by backtest held up out of sample." + ("" if edge else " That alone does not prove a profit.")
    elif pbo < _NO_HELP * blind:
        yield "Picking by backtest helped somewhat out of sample."
    elif pbo > _BACKFIRED * blind:
        yield (
            "Picking by backtest did worse than chance out of sample. That happens when the whole records end nearly "
            "level, as in a list of only the best."
        )
    elif edge:
        yield "The backtests say little about which strategy is best."
    else:
        yield f"Picking by backtest {'did not help' if pbo >= blind else 'hardly helped'} out of sample."


def verdict(result: Answer) -> Verdict:
    """Judge an answer. One that lacks the figures, as the first release's do, gets a verdict with no words."""
    chance = result.probability_positive
    if chance is None:
        return Verdict("", "", "", "", [])
    sections = sorted(Detail.of(result).sections, key=lambda section: -section.urgency)
    cautions = [caution for section in sections if (caution := section.caution())]
    advice = [sentence for section in sections if (sentence := section.advice())]
    (headline, next_step), reason = _finding(result, chance), _reason(result, chance)
    rest = []
    if cautions:
        conditions = ", and ".join(dict.fromkeys(caution.condition for caution in cautions)).capitalize()
        rest += [f"{caution.headline}: {caution.reason}." for caution in cautions[1:]]
        rest.append(f"{conditions}, {headline[0].lower()}{headline[1:]}: {reason}.")
        headline, reason, _ = cautions[0]
    if advice and (cautions or is_favourable(chance, result.overfitting["p_value"])):
        next_step = advice.pop(0)
    rest += [*_on_disagreement(result, chance), *_on_correlation(result), *_on_picking(result), *advice]
    return Verdict(_expectation(result), headline, reason, next_step, rest)


def on_autocorrelation(result: Answer) -> str | None:
    """Say what annualising means for these returns, if Lo's correction makes a visible difference."""
    if result.observed_lo is None or abs(result.observed_lo - result.observed) <= max(
        0.05 * abs(result.observed), 0.01
    ):
        return None
    return (
        f"Its returns are autocorrelated. Annualised here means times the square root of {result.periods_per_year:g}. "
        f"On whole years' returns its Sharpe ratios would be about {result.observed_lo / result.observed:.2f} times as "
        "large (Lo's correction)."
    )


def on_the_mean(result: Answer) -> str | None:
    """Say why the corrected figure lies below the mean of all strategies, if it does though its backtest did not."""
    mean = result.estimates.get("grand_mean")
    if mean is None or not round(result.estimate, 2) < round(mean, 2) <= result.observed:
        return None
    reason = "which is partly luck" if result.recommended == JOINT else f"where {result.recommended} does not stop"
    return f"The corrected figure is below the strategies' mean, {mean:z.2f}, {reason}."
