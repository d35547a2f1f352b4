"""The matrices of returns that sweeps resample. Sweeps with the same matrix share one copy."""

import numpy as np

from workers import Population

from ..file._formats import Connection
from ._ledger import incoming
from ._records import Sweep


def save_population(connection: Connection, sweep_id: int, population: Population) -> None:
    digest = population.digest
    if not connection.execute("SELECT 1 FROM _v2.populations WHERE digest = ?", [digest]).fetchall():
        with incoming(connection, [np.ravel(population.returns), np.arange(population.returns.size)]):
            connection.execute(
                "INSERT INTO _v2.populations SELECT ?, ?, ?, ?, list(c0 ORDER BY c1) FROM incoming",
                [digest, float(population.periods_per_year), list(population.names), population.returns.shape[1]],
            )
    connection.execute("UPDATE _v2.sweeps SET population = ? WHERE sweep_id = ?", [digest, sweep_id])


def load_population(connection: Connection, sweep: Sweep) -> Population | None:
    """Return a sweep's population, bit for bit as it was saved."""
    source = (
        f"FROM _v2.populations WHERE digest = (SELECT population FROM _v2.sweeps WHERE sweep_id = {sweep.sweep_id})"
    )
    rows = connection.execute(f"SELECT periods_per_year, names, n_strategies {source}").fetchall()
    if not rows:
        return None
    [(periods_per_year, names, n_strategies)] = rows
    [returns] = connection.execute(f"SELECT returns {source}").fetchnumpy()["returns"]
    return Population(np.array(returns).reshape(-1, n_strategies), periods_per_year, tuple(names))
