"""Which strategy is assessed, and by which methods."""

import numpy as np

import estimators
from estimators import InputError, suggest
from postsharpe.preparing import find_strategy
from postsharpe.reading import Notes, listed, quoted

from .._options import JOINT, STEERED, Options
from ._evidence import Evidence


def _check_competes(wanted: object, notes: Notes) -> None:
    """Give the reason if the strategy asked for is in the input, but was left out."""
    for column in notes.left_out_columns:
        if column.name == wanted:
            remedy = "" if column.role in {"constant", "empty", "copy"} else ", or count it with --keep"
            raise InputError(
                f"--selected {quoted(column.name)} does not compete ({column.role}): {column.reason.rstrip('.')}. "
                f"Select another{remedy}."
            )


def choose_strategy(evidence: Evidence, options: Options, notes: Notes) -> tuple[int, int]:
    """Return the strategy's index, and its place among the backtests, from 1."""
    sharpes, wanted = evidence.sharpes, options.selected
    if wanted not in evidence.names:
        _check_competes(wanted, notes)
    j = int(sharpes.argmax()) if wanted is None else find_strategy(wanted, evidence.names, evidence.parameters)
    level = np.isclose(sharpes, sharpes[j], rtol=1e-12, atol=0)
    place, tied = 1 + int(np.sum((sharpes > sharpes[j]) & ~level)), np.flatnonzero(level)
    if place == 1 and len(tied) > 1:
        j = int(tied[0]) if wanted is None else j
        notes.warn(
            f"{listed(quoted(evidence.names[i]) for i in tied)} tie for the highest Sharpe ratio. "
            f"{quoted(evidence.names[j])} is named, and the polyhedral estimates mean nothing at a tie."
        )
    return j, place


def check_methods(options: Options, has_returns: bool) -> None:
    """Refuse, before anything is read, a method that does not exist or that needs returns."""
    known = (JOINT, *estimators.methods())
    if options.method is not None and options.method not in known:
        if options.method in {"posterior", "hybrid", "polyhedral"}:
            raise InputError(f"{options.method!r} is an interval, not an estimator. Give --interval {options.method}.")
        if options.method == STEERED:
            raise InputError("'steered' is a kind of search, which brings its own method. Give --search steered.")
        raise InputError(f"Unknown --method {options.method!r}. {suggest(options.method, known)}")
    for flag, name in (("--method", options.method), ("--interval", options.interval)):
        if name == JOINT and not has_returns:
            raise InputError(f"{flag} joint needs the strategies' returns. Give those, or leave {flag} out.")


def choose_methods(evidence: Evidence, options: Options, j: int, place: int, notes: Notes) -> tuple[str, str]:
    """Return the names of the estimator and of the interval."""
    has_returns = evidence.panel is not None
    if evidence.is_steered and (has_returns or place == 1):
        if options.method or options.interval:
            notes.warn(
                "--method and --interval are not used, since those methods take steered trials' luck for skill. To "
                "use them all the same, give --search fixed."
            )
        return STEERED, STEERED
    method = options.method or (JOINT if has_returns else "adaptive")
    interval = options.interval or (JOINT if has_returns and method != "adaptive" else "posterior")
    usual = {JOINT} if has_returns else {"adaptive", "posterior"}
    if not evidence.is_whole_search and {method, interval} != usual:
        other = min({method, interval} - usual)
        raise InputError(
            f"{other} needs every strategy of a search, and at least two. Here {len(evidence.names):,} of "
            f"{evidence.n_trials:,} are given (--trials). Leave out --method and --interval."
        )
    is_blend = evidence.returns and evidence.names[j] in evidence.returns.blends
    if (place > 1 or is_blend) and {method, interval} != {JOINT}:
        remedy = "Leave out --method and --interval." if has_returns else "Give the returns, or leave out --selected."
        raise InputError(
            f"{quoted(evidence.names[j])} is not the best of the trials, and only joint, which works on the "
            f"strategies' returns, can correct any other. {remedy}"
        )
    return method, interval
