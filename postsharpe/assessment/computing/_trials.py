"""How many strategies were tried, and the checks of --trials."""

from estimators import InputError
from estimators.unsaved import trials_to_explain
from postsharpe.reading import Notes, counted, listed, quoted

from .._options import Options
from ._evidence import Evidence, count_unsaved
from ._overfitting import SIGNIFICANT

_BILLION = 10**9
# Columns that look like strategies, and so are easily counted with them.
_NO_TRIALS = {"blend", "benchmark", "rate"}
# Up to this share of the trials, the best ones are expected to have Sharpe ratios of one sign.
_TOP_SHARE = 0.25


def _explained_by(evidence: Evidence) -> str:
    """Say how many trials would explain a single record away."""
    sharpe, n_obs = float(evidence.sharpes[0]), evidence.n_obs(0)
    if evidence.panel:
        trials = trials_to_explain(evidence.tested[:, 0], SIGNIFICANT)
    else:
        trials = trials_to_explain(sharpe, SIGNIFICANT, n_obs)
    record = f"Sharpe ratio of {evidence.scale * sharpe:z.2f} over {n_obs / evidence.periods_per_year:.3g} years"
    if trials == 1:
        return f"Luck could explain its {record} even if nothing else was tried (p above {SIGNIFICANT})."
    if trials >= _BILLION:
        return f"Not even a billion independent trials would explain away its {record}."
    return f"{trials:,} or more independent trials would explain away its {record} (p above {SIGNIFICANT})."


def count_trials(evidence: Evidence, options: Options, notes: Notes) -> int:
    """Return how many strategies were tried in all. One record by itself does not show that."""
    kept, given = len(evidence.names), options.trials
    if given is None and kept == 1:
        found = (
            f"it holds a single strategy, {quoted(evidence.names[0])}"
            if evidence.panel
            else "this is a single strategy"
        )
        question = (
            f"{found}. How many did you try to find it? Give that number as --trials, "
            "counting every variant and setting, or --trials 1 if there was no other. Better still, give them all."
        )
        raise InputError(" ".join([question, _explained_by(evidence), *notes.warnings]))
    if given is not None and given < kept:
        raise InputError(
            f"--trials {given} is fewer than the {kept:,} strategies given. Count every one that was tried, these too."
        )
    if given is None or not count_unsaved(kept, given, notes):
        return kept
    these = "This is the best" if kept == 1 else f"These are the best {kept:,}"
    notes.assume(f"{these} of {given:,} trials, by Sharpe ratio (--trials).")
    if given - kept <= len(columns := [column.name for column in notes.left_out_columns if column.role in _NO_TRIALS]):
        notes.warn(
            f"--trials {given} is taken to mean {counted(given - kept, 'more trial')} than those given, since "
            f"{listed(map(quoted, columns))} did not compete. If it counts the table's columns, give --trials {kept}."
        )
    if options.live_from is not None:
        notes.assume("The live rows played no part in which trials were kept. If they did, they are no holdout.")
    worst = int(evidence.sharpes.argmin())
    if kept <= _TOP_SHARE * given and evidence.sharpes[worst] < 0 < evidence.sharpes.max():
        notes.warn(
            f"A loser such as {quoted(evidence.names[worst])} is seldom among the best {kept:,} of {given:,}. "
            "--trials takes every missing trial to have done worse than all of these, and flatters the winner if "
            "they were kept in some other way. In that case give the winner alone, with --only."
        )
    return given
