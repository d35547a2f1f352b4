"""What a population settles in a study."""

from pathlib import Path
from typing import Any

import numpy as np

from estimators import InputError
from orchestrator.store import all_sweeps, load_population, reading
from workers import DAYS_PER_YEAR, RESAMPLED, Population, Series

from ._plan import MAX_MATRIX
from ._schema import PopulationFacts

_SHORTEST, _LONGEST = 10, 5000


class NoPopulationError(InputError):
    """A study resamples a population, and none is given."""


def stand_in(n_strategies: int) -> Population:
    """Return made-up daily returns that will do for sizing and timing a plan, though not for its results."""
    return Population(np.random.default_rng(0).standard_normal((DAYS_PER_YEAR, n_strategies)), DAYS_PER_YEAR)


def kept_population(store: Path | None, name: object) -> Population | None:
    """Return the population of the stored sweep with this name, if there is one."""
    if store is None or not store.exists():
        return None
    with reading(store) as connection:
        sweep = all_sweeps(connection).get(str(name))
        return load_population(connection, sweep) if sweep else None


def _lengths(periods_per_year: float, n_strategies: int) -> list[int]:
    """Return the lengths of a short and a long backtest. The rarer the returns, the more years people test on."""
    years = (2, 5) if periods_per_year > 100 else (5, 10) if periods_per_year > 20 else (10, 20)
    scale = min(periods_per_year, min(_LONGEST, MAX_MATRIX // n_strategies) / years[1])
    return sorted({max(_SHORTEST, round(span * scale)) for span in years})


def with_population(fields: dict[str, Any], population: Population | None, origin: str) -> dict[str, Any]:
    """Record a population in a study's fields, and let it supply the keys that they leave out."""

    def refusal(text: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{origin} cannot be run:\n  {text}")

    if "population" in fields:
        raise refusal("population: not a key of a study. Give it to the run, with --population.")
    models = fields.get("returns", RESAMPLED if population and fields.get("sampler") != "exact" else None)
    words = map(str, models if isinstance(models, list | tuple) else [models])
    resamples = any(Series.of(word).function == RESAMPLED for word in words)
    if population is None:
        if resamples:
            text = f"returns: {RESAMPLED!r} draws from a history of your own. Give a file of returns with --population."
            raise refusal(text, NoPopulationError)
        return fields
    if not resamples:
        remedy = f'Run the study {RESAMPLED!r}, add "{RESAMPLED}" to this one\'s returns, or leave out --population.'
        raise refusal(f"returns: nothing draws from the population. {remedy}")
    periods, k = population.returns.shape
    frequency = float(population.periods_per_year)
    facts = PopulationFacts(digest=population.digest, periods=periods, n_strategies=k, periods_per_year=frequency)
    return {"returns": models, "n_strategies": k, "n_days": _lengths(frequency, k), **fields, "population": facts}
