"""What the figures mean together, in plain words.

Three questions are kept apart, since their answers can differ. The p-value asks whether any strategy is better
than zero, the chance above zero asks it of the selected one, and PBO asks whether picking beats the median.
"""

from collections.abc import Iterator

from postsharpe.reading import quoted

from .._answer import Answer
from .._detail import Detail
from .._options import JOINT
from .._section import percent
from ..computing import SIGNIFICANT

_STRONG, _UNREMARKABLE = 0.01, 0.2
LIKELY, _VERY_LIKELY = 0.9, 0.95
# PBO over what picking at random gives.
_HELD_UP, _NO_HELP, _BACKFIRED = 0.4, 0.8, 1.5


def random_pbo(strategies: int) -> float:
    """The PBO of a pick at random. An odd number of strategies has one that is the median, and counts as no better."""
    return (strategies + 1) // 2 / strategies


def _passes(p_value: float | None, threshold: float = SIGNIFICANT) -> bool:
    return p_value is not None and p_value <= threshold


def _edge(result: Answer) -> str | None:
    """Without a benchmark, a rising market would pass every test, so the words claim no more than "above zero"."""
    return f"edge over {quoted(result.benchmark['name'])}" if result.benchmark else None


def _headline(result: Answer, chance: float) -> str:
    tests, edge = result.overfitting, _edge(result)
    if tests["p_value"] is None and result.observed_lo is not None:
        return "The history is too short to rule out luck."
    if _passes(tests["selected_p_value"], _STRONG) and chance >= _VERY_LIKELY:
        return f"The {edge} looks real." if edge else "Its Sharpe ratio is clearly above zero."
    if _passes(tests["selected_p_value"]) and chance >= LIKELY:
        return f"There is evidence of an {edge}." if edge else "There is evidence that it is above zero."
    if _passes(tests["selected_p_value"]):
        return "The evidence is mixed."
    if _passes(tests["p_value"]):
        claim = f"have an {edge}" if edge else "be above zero"
        return f"Some strategy seems to {claim}, but {'perhaps' if chance >= 0.5 else 'probably'} not this one."
    if chance >= LIKELY:
        return (
            "Promising, as far as Sharpe ratios can tell." if tests["p_value"] is None else "Promising, but not proven."
        )
    if chance >= 0.5 and result.observed > 0:
        return "This could be luck."
    return f"There is no sign of an {edge or 'edge'}."


def _without_returns(result: Answer) -> str:
    if result.n_strategies == 1:
        return "One Sharpe ratio says little by itself. Its returns would give a better answer, and a p-value."
    assumed = (
        "those kept to be much alike" if result.rho is None else f"every pair to have correlation {result.rho:z.2g}"
    )
    return (
        f"Sharpe ratios alone do not show how alike the strategies are, so this takes {assumed}. Their returns would "
        "give a better answer, and a p-value."
    )


def _null_hypothesis(result: Answer) -> str:
    """The start of a sentence on what luck alone would show."""
    edge = _edge(result)
    if result.n_trials == 1:
        return f"If it had no {edge}, it" if edge else "If it were not truly above zero, it"
    nobody = "neither strategy" if result.n_trials == 2 else f"none of the {result.n_trials:,} strategies"
    return f"If {nobody} had any {edge}, the best" if edge else f"If {nobody} were truly above zero, the best"


def _on_luck(result: Answer, chance: float) -> Iterator[str]:
    p_value, own = result.overfitting["p_value"], result.overfitting["selected_p_value"]
    if p_value is None or own is None:
        if result.observed_lo is None:
            yield _without_returns(result)
        return
    strength = "this good" if result.place == 1 or _passes(own) else "as good as your best"
    often = percent(own if _passes(own) else p_value)
    found = f"{_null_hypothesis(result)} would look {strength} {often} of the time"
    if _passes(own) and chance < LIKELY:
        yield f"{found}, yet the estimate, which weighs all the strategies together, leaves more doubt about this one."
    elif _passes(own):
        doubt = ", though the interval still reaches below zero" if result.lower < 0 else ""
        yield f"{found}, so luck alone is an unlikely explanation{doubt}."
    elif _passes(p_value):
        yield "The strongest record is hard to put down to luck, but it is another strategy's."
        yield f"{_null_hypothesis(result)} would match this one {percent(own)} of the time."
    else:
        yield f"{found}, so luck {'cannot be ruled out' if p_value <= _UNREMARKABLE else 'could well explain it'}."
        if chance >= LIKELY:
            yield "The chance above zero is more hopeful, as it does not start by presuming that all are at zero."


def _on_picking(result: Answer) -> Iterator[str]:
    pbo, edge = result.overfitting["pbo"], _passes(result.overfitting["p_value"])
    if pbo is None:
        return
    blind = random_pbo(result.n_strategies)
    found = f"one half's winner beat the median in the other half {percent(1 - pbo)} of the time"
    if pbo <= _HELD_UP * blind:
        yield f"Picking by backtest held up: {found}." + ("" if edge else " That alone does not prove a profit.")
    elif pbo < _NO_HELP * blind:
        yield f"Picking by backtest helped somewhat: {found}."
    elif pbo > _BACKFIRED * blind:
        yield (
            f"Picking by backtest did worse than chance: {found}. That happens when the whole records end nearly "
            "level, as in a list of only the best."
        )
    elif edge:
        yield f"The backtests say little about which strategy is best: {found}."
    else:
        yield f"Picking by backtest {'did not help' if pbo >= blind else 'hardly helped'}: {found}."


def verdict(result: Answer) -> list[str]:
    """Return a headline and the sentences behind it, or nothing for an assessment that lacks the figures."""
    if result.probability_positive is None:
        return []
    # Judged as it is printed, so that a reader can check the words against it.
    chance = round(result.probability_positive, 2)
    sections, headline = Detail.of(result).sections, _headline(result, chance)
    opening = [sentence for section in sections for sentence in section.opening()]
    if opening:
        conditions = ", and ".join(dict.fromkeys(section.condition for section in sections if any(section.opening())))
        headline = f"{conditions.capitalize()}: {headline[0].lower()}{headline[1:]}"
    closing = [sentence for section in sections for sentence in section.sentences()]
    return [*opening, headline, *_on_luck(result, chance), *_on_picking(result), *closing]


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
