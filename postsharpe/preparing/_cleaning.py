"""From a table's values to the excess returns that compete, in four stages.

1. Rows are chosen while the values are as written, since codes and totals show only then.
2. Columns are converted to returns and screened before rows are aligned, so that the gaps of a column
   that is no strategy cost the others nothing.
3. Rows are aligned. That settles the frequency, which an annual rate needs in order to be subtracted.
4. What holds only of the final values comes last: a series may be constant or a copy in these rows alone.
"""

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, Stamps, counted

from ._choosing import between_dates
from ._conversion import CUMULATIVE, split_rate, to_excess_returns, to_simple_returns
from ._frequency import periods_per_year, weekdays
from ._gaps import apply_gap_policy, carry_forward, fill_with_zeros
from ._panel import Panel
from ._returns_options import ReturnsOptions
from ._roles import (
    blank_sentinels,
    drop_constants,
    drop_copies,
    drop_empty_rows,
    drop_false_curves,
    drop_rates,
    drop_unlabelled_totals,
    refuse_levels,
)
from ._validation import check_winner, warn_of_doubts, warn_of_idle_winner

_FEWEST_RETURNS = 3


def _contest(panel: Panel, notes: Notes) -> Panel:
    """Pass a panel on if enough of it is left, or else say what became of the rest."""
    if len(panel.lines) < _FEWEST_RETURNS:
        problem = f"{counted(len(panel.lines), 'row')} of returns is too few. Give at least {_FEWEST_RETURNS}"
        remedy = "; for a list of Sharpe ratios, use --annual-sharpes with --n-obs."
    elif not panel.names:
        problem, remedy = "no strategy is left", ". Give one column of returns for every strategy tried."
    else:
        return panel
    raise InputError(" ".join([problem + remedy, *notes.warnings]))


def _calendar(every: Stamps | None, window: Stamps | None) -> Stamps | None:
    """Return the dates that show a period's length: those of the window, with its scattered gaps put back."""
    if every is None or window is None:
        return None
    stamps = every[(every >= window[0]) & (every <= window[-1])]
    # A day of the week that the window lost altogether is no scattered gap.
    return stamps[np.isin(weekdays(stamps), weekdays(window))]


def _choose_rows(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    curves = options.values in CUMULATIVE
    if options.gaps != "zero":
        panel = drop_empty_rows(panel, notes)
    elif curves:
        panel = carry_forward(panel, notes)
    return between_dates(drop_unlabelled_totals(panel, notes), options, curves, notes)


def _choose_strategies(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    # Good enough to tell percentages from fractions; the figure that annualises waits for the alignment.
    rough = periods_per_year(panel.stamps, options.periods_per_year, Notes())
    panel = to_simple_returns(drop_false_curves(panel, options, notes), options, rough, notes)
    if options.gaps == "zero":
        panel = fill_with_zeros(panel, notes)
    panel = drop_rates(drop_constants(panel, notes), options, notes)
    refuse_levels(panel, options, notes)
    return panel


def clean(panel: Panel, options: ReturnsOptions, notes: Notes) -> tuple[Panel, float]:
    """Return the excess returns of the strategies that compete, and the periods a year."""
    panel, rate = split_rate(blank_sentinels(panel, notes), options.risk_free_column)
    panel = _contest(_choose_rows(panel, options, notes), notes)

    panel = _contest(_choose_strategies(panel, options, notes), notes)

    stamps, panel = panel.stamps, _contest(apply_gap_policy(panel, options.gaps, notes), notes)
    periods = periods_per_year(_calendar(stamps, panel.stamps), options.periods_per_year, notes)
    excess = to_excess_returns(panel, rate, options, periods, notes)

    excess = _contest(drop_copies(drop_constants(excess, notes, before=panel), notes), notes)
    best = int(excess.moments.sharpes.argmax())
    check_winner(excess, best, periods, options, notes)
    warn_of_idle_winner(panel, excess.names[best], notes)
    warn_of_doubts(excess, options, notes)
    return excess, periods
