"""The report's opening sentences, computed from a sweep's results."""

from collections.abc import Iterator
from typing import Any

from orchestrator.display import Table, with_error

from ._gather import Findings


def _lead(second: dict[str, Any], statistic: str) -> str:
    """Say whether the runner-up is really behind the leader."""
    gap, error = second[f"{statistic}_gap"], second[f"{statistic}_gap_se"]
    if gap is None:
        return f"It has no simulations in common with {second['estimator']}."
    if error is None:
        verdict = "cannot be judged from so few draws"
    else:
        verdict = "is real" if abs(gap) > second["margin"] * error else "is within Monte Carlo error"
    return f"Its lead of {with_error(abs(gap), error)} over {second['estimator']} {verdict}."


def _leaders(table: Table, statistic: str) -> list[dict[str, Any]]:
    """Return the rows of the leader and of the runner-up, as far as there are any. Neither is an oracle."""
    rows = [row | {"margin": margin} for row, margin in zip(table.records(), table.margins, strict=True)]
    leader = [rows[number] for number in table.best[statistic][:1]]
    rivals = [row for row in rows if row not in leader and row[statistic] is not None and not row.get("oracle")]
    return leader + rivals[:1]


def _ranking(findings: Findings) -> Iterator[str]:
    if rows := _leaders(findings.ranks[None], "kendall"):
        name, tau = rows[0]["estimator"], with_error(rows[0]["kendall"], rows[0]["kendall_se"])
        if len(rows) == 1:
            yield f"{name} ranks {findings.picked}s with Kendall's tau {tau}."
        else:
            yield f"{name} ranks {findings.picked}s best, with Kendall's tau {tau}. {_lead(rows[1], 'kendall')}"


def _error(findings: Findings) -> Iterator[str]:
    if rows := _leaders(findings.errors[None], "rmse"):
        lowest = (
            f"The lowest RMSE is that of {rows[0]['estimator']}, {with_error(rows[0]['rmse'], rows[0]['rmse_se'])}."
        )
        yield " ".join([lowest, *(_lead(row, "rmse") for row in rows[1:])])
    for row in findings.errors[None].records():
        if row["estimator"] == "biased" and row["n"]:
            bias = with_error(row["bias"], row["bias_se"])
            yield f"Uncorrected, the {findings.picked}'s Sharpe ratio has a bias of {bias}."


def _regret(findings: Findings) -> Iterator[str]:
    if findings.regret is not None and findings.regret["cell"].nunique() > 1:
        worst = findings.regret.dropna(subset="regret").sort_values("regret").groupby("estimator").tail(1)
        for _, safest in worst.head(1).iterrows():
            yield (
                f"{safest['estimator']} has the mildest worst case: "
                f"{with_error(safest['regret'], safest['regret_se'], 2)} times the best RMSE in any one cell. "
                "A worst case is the largest of many noisy means, so it reads high."
            )


def _coverage(findings: Findings) -> Iterator[str]:
    if findings.coverage:
        rows = [row for row in findings.coverage[None].with_oracles_named().records() if row["n"]]
        parts = [f"{row['method']} {with_error(row['coverage'], row['coverage_se'])}" for row in rows]
        if parts:
            yield f"Coverage of intervals at level {findings.sweep.study['interval_level']:g}: {'; '.join(parts)}."


def conclude(findings: Findings) -> list[str]:
    """Return a few sentences on a sweep. A grid is built to measure error, and random corners to rank."""
    first = _ranking(findings) if findings.regret is None else ()
    sentences = [*first, *_error(findings), *_regret(findings), *_coverage(findings)]
    if findings.comparison:
        sentences += [note for note in findings.comparison.notes if note not in findings.ranks[None].notes]
    return sentences or ["There are no results yet."]
