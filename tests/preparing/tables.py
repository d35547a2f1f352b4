"""Random tables of strategies in every form, and ways to read them."""

import re
import shlex

import numpy as np
import pandas as pd

from estimators import InputError
from postsharpe.preparing import TrialsOptions, read_returns
from postsharpe.reading import Notes

NAMES = ["oak", "elm", "fir", "ash", "yew", "bay"]


def draw(rng, k=None, n=None, frequency=None):
    k, n = k or rng.integers(2, 7), n or rng.integers(60, 200)
    frequency = frequency or rng.choice(["B", "ME"])
    size = 0.01 if frequency == "B" else 0.04
    values = size * (rng.standard_t(6, (n, k)) + rng.normal(size=(n, 1)) * rng.integers(2) + 0.05)
    dates = pd.date_range("2001", periods=n, freq=frequency, name="date")
    return pd.DataFrame(values.round(5), dates, [*NAMES, *(f"s{j}" for j in range(k))][:k])


def curves(returns):
    return 1e4 * (1 + returns).cumprod()


def laid_out(form, records, title, sides):
    """Put each strategy's record, titled so, beside its side columns, given as {title: frame}."""
    fields = {title: records, **sides}
    if form in {"long", "folder"}:
        tables = {name: pd.DataFrame({field: frame[name] for field, frame in fields.items()}) for name in records}
        return tables if form == "folder" else pd.concat(tables, names=["strategy"]).reset_index()
    table = pd.concat(fields, axis=1)
    if form == "levels":
        return table
    names = [f"{field} {name}" if form == "prefix" else f"{name}_{field}" for field, name in table]
    return table.set_axis([name.removesuffix(f"_{title}") if form == "bare" else name for name in names], axis=1)


def prepared(source, **options):
    notes = Notes()
    return read_returns(source, TrialsOptions(**options), notes).panel, notes


def advised(source, **options):
    """Read a source, taking the first option that each refusal offers."""
    for _ in range(3):
        try:
            return prepared(source, **options)
        except InputError as refusal:
            words = shlex.split(re.search(r"(?:with|[gG]ive) ((?:--[\w-]+ (?:'[^']*'|\w+) ?)+)", str(refusal))[1])
            for flag, value in zip(words[::2], words[1::2], strict=True):
                name = flag[2:].replace("-", "_")
                options[name] = [*options.get(name, []), value] if name in {"exclude", "only", "flows"} else value
    raise AssertionError(options)


def holds(panel, returns):
    np.testing.assert_allclose(np.sort(panel.moments.sharpes), np.sort(returns.mean() / returns.std()), atol=1e-7)
    assert len(panel.lines) == len(returns)
