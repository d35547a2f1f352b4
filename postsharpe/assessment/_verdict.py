"""What the figures mean together, in plain words.

Three questions are kept apart, since their answers can differ. The p-value asks whether any strategy is better
than zero, the chance above zero asks it of the selected one, and PBO asks whether picking beats the median.
"""

from collections.abc import Iterator

from ._answer import Answer
from ._detail import Detail
from ._section import percent

_STRONG, _SIGNIFICANT, _UNREMARKABLE = 0.01, 0.05, 0.2
_LIKELY, _VERY_LIKELY = 0.9, 0.95
# PBO over what picking at random gives.
_HELD_UP, _NO_HELP = 0.4, 0.8


def random_pbo(strategies: int) -> float:
    """The PBO of a pick at random. An odd number of strategies has one that is the median, and counts as no better."""
    return (strategies + 1) // 2 / strategies


def _passes(p_value: float | None, threshold: float = _SIGNIFICANT) -> bool:
    return p_value is not None and p_value <= threshold


def _headline(result: Answer, chance: float) -> str:
    tests = result.overfitting
    if tests["p_value"] is None and result.observed_lo is not None:
        return "The history is too short to tell skill from luck."
    if _passes(tests["selected_p_value"], _STRONG) and chance >= _VERY_LIKELY:
        return "The edge looks real."
    if _passes(tests["selected_p_value"]):
        return "There is evidence of an edge." if chance >= _LIKELY else "The evidence is mixed."
    if _passes(tests["p_value"]):
        return f"There seems to be an edge, but {'perhaps' if chance >= 0.5 else 'probably'} not in this strategy."
    if chance < _LIKELY:
        return "This could be luck." if chance >= 0.5 and result.observed > 0 else "There is no sign of an edge."
    return "Promising, as far as Sharpe ratios can tell." if tests["p_value"] is None else "Promising, but not proven."


def _on_luck(result: Answer, chance: float) -> Iterator[str]:
    p_value, own = result.overfitting["p_value"], result.overfitting["selected_p_value"]
    if p_value is None or own is None:
        if result.observed_lo is None:
            yield (
                f"Sharpe ratios alone do not show how alike the strategies are, so this takes every pair to have "
                f"correlation {result.rho:z.2g}. Their returns would give a better answer, and a p-value."
            )
        return
    nobody = "neither strategy" if result.n_strategies == 2 else f"none of the {result.n_strategies:,} strategies"
    strength = "this good" if result.place == 1 or _passes(own) else "as good as your best"
    often = percent(own if _passes(own) else p_value)
    found = f"If {nobody} had any skill, the best would look {strength} {often} of the time"
    if _passes(own) and chance < _LIKELY:
        yield f"{found}, yet the estimate, which weighs all the strategies together, leaves more doubt about this one."
    elif _passes(own):
        doubt = ", though the interval still reaches below zero" if result.lower < 0 else ""
        yield f"{found}, so luck alone is an unlikely explanation{doubt}."
    elif _passes(p_value):
        yield (
            f"The strongest record is hard to put down to luck, but it is another strategy's. If {nobody} had any "
            f"skill, the best would match this one {percent(own)} of the time."
        )
    else:
        yield f"{found}, so luck {'cannot be ruled out' if p_value <= _UNREMARKABLE else 'could well explain it'}."
        if chance >= _LIKELY:
            yield "The chance above zero is more hopeful, as it does not start by presuming that there is no skill."


def _on_picking(result: Answer) -> Iterator[str]:
    pbo, edge = result.overfitting["pbo"], _passes(result.overfitting["p_value"])
    if pbo is None:
        return
    blind = random_pbo(result.n_strategies)
    found = (
        f"the winner of one half of the history beat the median strategy in the other half {percent(1 - pbo)} of the "
        f"time, against {1 - blind:.0%} for a pick at random"
    )
    if pbo <= _HELD_UP * blind:
        yield f"Picking by backtest held up: {found}." + ("" if edge else " That alone does not prove a profit.")
    elif pbo < _NO_HELP * blind:
        yield f"Picking by backtest helped somewhat: {found}."
    elif edge:
        yield f"The backtests say little about which strategy is best, as when many share an edge: {found}."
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
        headline = f"Over the whole backtest: {headline[0].lower()}{headline[1:]}"
    closing = [sentence for section in sections for sentence in section.sentences()]
    return [*opening, headline, *_on_luck(result, chance), *_on_picking(result), *closing]


def on_autocorrelation(result: Answer) -> str | None:
    """Say what annualising means for these returns, if Lo's correction makes a visible difference."""
    if result.observed_lo is None or abs(result.observed_lo - result.observed) <= max(
        0.05 * abs(result.observed), 0.01
    ):
        return None
    return (
        f"Its returns are autocorrelated. Annualised here means the per-period Sharpe ratio times the square root of "
        f"{result.periods_per_year:g}, as backtesters report it. Measured on whole years' returns, each of its Sharpe "
        f"ratios would be about {result.observed_lo / result.observed:.2f} times as large: that is Lo's correction."
    )
