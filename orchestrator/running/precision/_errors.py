"""The standard errors that a study's precision applies to, and which of them more simulations would not bring down."""

from collections.abc import Sequence
from pathlib import Path

from estimators import InputError, suggest
from orchestrator.analysis import KINDS, show_of, table_rows
from orchestrator.planning import LEAST_SIZE, Design, Growth, Plan, Study, parse_study
from orchestrator.store import Sweep, check_by
from workers import Block

# By the name of a figure, such as "kendall of gmleb", its standard error, or None if it has none.
Errors = dict[str, float | None]

# An error should fall to a third with this many times the units. One that does not fall at all has heavy tails: with
# 16 units, chance is four standard deviations from doing that.
_EARLIER = 8
# Nearer to the precision than this, a figure may as well be waited for.
_NEAR = 2


def statistics_of(study: Study) -> tuple[str, ...]:
    """Return the statistics that must reach the precision: by default the one that orders the study's first table."""
    shown = [show for show in study.tables if study.intervals or show != "coverage"] or ["error"]
    return study.statistic or (next(iter(KINDS[shown[0]].leaders)),)


def check_target(study: Study) -> None:
    """Refuse a precision that no table of this study could show."""
    known = list(dict.fromkeys(name for kind in KINDS.values() for name in kind.columns if name != "failed"))
    for name in study.statistic:
        if name not in known:
            raise InputError(f"--statistic: no table has a statistic {name!r}. {suggest(name, known)}")
        if show_of(name) == "coverage" and not study.intervals:
            raise InputError(f"--statistic: {name} is about intervals, and the study has none. Add --intervals all.")
    if study.by:
        check_by(study.by, study.parameters)


def standard_errors(path: Path, sweep: str, study: Study, part: Sequence[Block] | None = None) -> Errors:
    """Read the errors off the tables of a sweep, or of a part of it, as a user would."""
    errors: Errors = {}
    statistics = statistics_of(study)
    for show in dict.fromkeys(map(show_of, statistics)):
        assert show
        table = table_rows(sweep, path, study.by, show, part)
        for record in table.records():
            group = " and ".join(f"{axis} is {record[axis]}" for axis in table.axes)
            of = f"of {record[KINDS[show].key]}" + (f" where {group}" if group else "")
            # The leader's gap and an oracle's RMSE are exactly 0, and need no error.
            own = [name for name in statistics if show_of(name) == show and (record[name] != 0 or record[f"{name}_se"])]
            errors |= {f"{name} {of}": record[f"{name}_se"] for name in own}
    return errors


def may_fall_short(path: Path, sweep: Sweep) -> bool:
    """Tell whether a stored sweep has a precision, and a standard error above it."""
    if not sweep.study.get("precision"):
        return False
    study = parse_study(sweep.study, f"Sweep {sweep.name!r}")
    return any(
        error and error > sweep.study["precision"] for error in standard_errors(path, sweep.name, study).values()
    )


def _first_units(plan: Plan, part: Sequence[Block], size: int) -> list[Block]:
    """Return what a part of a sweep was when it had so many corners, or replicates of a grid."""
    if not plan.study.corners:
        return [block._replace(replicates=range(size)) for block in part]
    stop = size * len(plan.grid)
    cut = (block._replace(cells=range(block.cells.start, min(block.cells.stop, stop))) for block in part)
    return [block for block in cut if block.simulations]


def not_falling(path: Path, request: Design, growth: Growth, errors: Errors, reached: int) -> set[str]:
    """Name the figures that are far from the precision, and whose error was no larger at an eighth of the size or less.

    `errors` come from `reached` units. The earlier ones are computed from the first of those, so the answer does not
    depend on the runs that came before.
    """
    study = request.study
    assert study.precision
    far = {name: error for name, error in errors.items() if error and error > _NEAR * study.precision}
    stuck: set[str] = set()
    size = LEAST_SIZE
    while size * _EARLIER <= reached and far.keys() - stuck:
        earlier = standard_errors(path, request.name, study, _first_units(growth.design.plan, growth.asked, size))
        # An error of 0 says only that something rare, such as an interval's miss, had yet to happen.
        stuck |= {name for name, error in far.items() if 0 < (earlier.get(name) or 0) <= error}
        size *= 2
    return stuck
