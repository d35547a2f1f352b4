"""Which estimators and intervals fit on one scale, and how a figure names them."""

import pandas as pd

from orchestrator.display import ORACLE_MARK, Styles
from orchestrator.store import Sweep
from workers import Series

_OFF_SCALE = ("polyhedral_median", "polyhedral_mle", "polyhedral")


def on_scale(frame: pd.DataFrame, key: str = "estimator") -> tuple[pd.DataFrame, str]:
    """Return the rows that can share a figure, and a sentence for its caption if others were left off."""
    kept = frame[~frame[key].isin(_OFF_SCALE)]
    note = f" The polyhedral {key}s are left off: a near tie sends them towards minus infinity."
    return kept, note if len(kept) < len(frame) else ""


def marked(frame: pd.DataFrame, key: str, styles: Styles, sweep: Sweep) -> tuple[pd.DataFrame, str, Styles]:
    """Put the mark after each oracle's name. Return the rows, their key, and the styles of the series in them."""
    oracles = {series.listed for series in map(Series.of, sweep.oracles) if series.is_interval == (key == "method")}
    names = {name: name + ORACLE_MARK * (name in oracles) for name in styles if (frame[key] == name).any()}
    return frame.assign(**{key: frame[key].map(names)}), key, {new: styles[old] for old, new in names.items()}
