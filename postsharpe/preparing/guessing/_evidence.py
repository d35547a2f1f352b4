"""The evidence for what each series is: its behaviour, its title and its neighbours."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from postsharpe.reading import Flags, Floats

from .. import _thresholds as limit
from .._moments import correlation
from .._options import CUMULATIVE, ReturnsOptions
from .._panel import Panel
from .._reading import FIELD, FLOW, RATE
from .._vocabulary import MEASURES, asked_kinds, companion_in, kind_of_title, words_of
from ._behaviour import HINTS, observe

# The roles that end in a stop: one of several series that might be the record, and perhaps a flow.
RIVAL, MAYBE_FLOW = "rival field", "perhaps a cash flow"

# For each kind of title: the role that it claims, and the hints that would bear the claim out.
CLAIMS = {
    "position": ("position", ("one sign", "scale", "sticky", "apart")),
    "signal": ("signal", ("one sign", "scale", "sticky", "apart")),
    "activity": ("trading activity", ("one sign", "scale", "apart")),
    "risk": ("risk measure", ("one sign", "scale", "sticky", "apart")),
    "cash": (RATE, ("one sign", "scale", "steady")),
    "rate": (RATE, ("one sign", "steady", "apart")),
    "economic": ("economic series", ("one sign", "scale", "quiet", "sticky", "apart")),
    "pnl": (FIELD, ("scale",)),
    "inflow": (FLOW, ("one sign", "scale", "sparse")),
    "outflow": (FLOW, ("one sign", "scale", "sparse")),
}
ANY_MEASURE = tuple(dict.fromkeys(MEASURES.values()))


class Evidence:
    """The evidence on every series of a panel."""

    def __init__(self, panel: Panel, options: ReturnsOptions) -> None:
        self.panel, self.options = panel, options
        self.behaviour = observe(panel, options)
        self.symptoms = self.behaviour.symptoms
        self.curves = options.values in CUMULATIVE
        self.asked = asked_kinds(options.values)
        origins = [panel.origin(name) for name in panel.names]
        self.owners, self.fields = [origin.owner for origin in origins], [origin.field for origin in origins]
        self.of_owner: dict[str, list[int]] = defaultdict(list)
        self.of_field: dict[str, list[int]] = defaultdict(list)
        for j, origin in enumerate(origins):
            self.of_owner[origin.owner].append(j)
            self.of_field[origin.field].append(j)
        self.sound: Flags = np.array([not symptom for symptom in self.symptoms], dtype=bool)

    def title(self, j: int) -> str:
        return self.fields[j] or self.panel.names[j]

    def claim(self, j: int) -> str | None:
        """Return the kind of companion that a series' title says it is."""
        kind = kind_of_title(self.fields[j]) if self.fields[j] else None
        if kind not in CLAIMS or (kind == "pnl" and self.owners[j]):
            kind = companion_in(self.title(j) if self.panel.fielded else self.panel.names[j], CLAIMS)
        return kind if kind in CLAIMS else None

    def _shared_claims(self, among: Flags, share: float) -> set[str | None]:
        members = np.flatnonzero(among)
        sample = [self.claim(j) for j in members[:: 1 + len(members) // 100]]
        return {kind for kind in sample if sample.count(kind) > max(1, share * len(sample))}

    @cached_property
    def claims(self) -> list[str | None]:
        """Each series' claim. One that most of the sound series make too, as `vol` in a grid, tells nothing apart."""
        hinted = np.logical_or.reduce([flags for key, flags in self.behaviour.hints.items() if key != "sparse"])
        common = self._shared_claims(self.sound & ~hinted, 0.5) | self._shared_claims(self.sound, 0.8)
        # Reading every title of a large table would take longer than reading its values.
        wanted = ~self.sound | hinted | (len(self.sound) <= limit.MOST_NAMES)
        wanted[self.winner] = True
        claims = [self.claim(j) if flag else None for j, flag in enumerate(wanted)]
        return [None if kind in common else kind for kind in claims]

    @cached_property
    def words(self) -> list[list[str]]:
        return [words_of(name).split() for name in self.panel.names]

    @cached_property
    def sharpes(self) -> Floats:
        m = self.behaviour.moments
        return np.divide(m.mean, m.sd, out=np.full_like(m.sd, -np.inf), where=self.sound & (m.sd > 0))

    @property
    def winner(self) -> int:
        return int(self.sharpes.argmax())

    def would_win(self, j: int, competing: Flags) -> bool:
        """Tell whether a series would be the best if it competed too. Of one that is worth nothing, nobody knows."""
        m = self.behaviour.moments
        best = self.sharpes[competing].max(initial=-np.inf)
        return self.symptoms[j] == "worthless" or bool(m.mean[j] >= best * m.sd[j])

    def hint(self, j: int, kind: str | None) -> str | None:
        """Return what in a series' values bears out a kind of title."""
        shown = (key for key in (CLAIMS[kind][1] if kind else ()) if self.behaviour.hints[key][j])
        return next((HINTS[key] for key in shown if key != "scale" or not self._large_is_usual), None)

    @cached_property
    def _large_is_usual(self) -> bool:
        """Beside one quiet series all strategies are large, which says nothing against one named `low_vol`."""
        large = np.flatnonzero(self.behaviour.hints["scale"] & self.sound)
        unclaimed = [self.claim(j) is None for j in large[:100]]
        return 2 * len(large) > self.sound.sum() and 2 * sum(unclaimed) > len(unclaimed)

    def is_named(self, j: int, name: object) -> bool:
        return isinstance(name, str) and name.lower() in {self.panel.names[j].lower(), self.fields[j].lower()}

    def is_shared(self, field: str) -> bool:
        """Tell a field that is the same for every owner, as the price of the asset that they all trade."""
        first, *others = self.of_field[field]
        x = self.panel.values
        for j in others[:5]:
            both = ~np.isnan(x[first] + x[j])
            if not both.any() or (x[first, both] != x[j, both]).any():
                return False
        return bool(others)

    def tracks(self, j: int, main: int) -> bool:
        """Tell a series that measures the same thing as another, as gross returns or opening prices do."""
        x = self.panel.values[[j, main]]
        x = x[:, ~np.isnan(x).any(axis=0)]
        close_by = (
            self.curves
            and x.shape[1] > 2
            and np.median(np.abs(x[0] - x[1])) <= limit.APART * np.abs(np.diff(x[1])).mean()
        )
        return bool(close_by) or correlation(self.behaviour.steps[[j, main]]) > limit.TRACKS

    def follows(self, j: int, curve: int) -> bool:
        """Tell the returns of a curve."""
        x = self.panel.values
        with np.errstate(divide="ignore", invalid="ignore"):
            pair = np.array([x[j, 1:], np.diff(x[curve]) / x[curve, :-1]])
        return correlation(pair) > limit.TRACKS

    def has_bars(self, group: Sequence[int]) -> bool:
        """Tell an asset's high, low and close. Whatever stands beside them, such as an average, describes it."""
        bars = [j for j in group if kind_of_title(self.fields[j]) == "bar" and self.panel.moments.low[j] > 0]
        pairs = (ordered for pair in combinations(bars[:6], 2) for ordered in (pair, pair[::-1]))
        return any(self._spans(high, low) for high, low in pairs)

    def _spans(self, high: int, low: int) -> bool:
        """Tell a series that stays a little above another. One curve may lead another too, but they wander apart."""
        span = self.panel.values[high] / self.panel.values[low]
        span = span[~np.isnan(span)]
        if len(span) < 2 or np.mean(span < 1) >= limit.CROSSINGS or not 1 < np.median(span) < limit.WIDEST_SPAN:
            return False
        close_by = span.std() < limit.KEEPS_ITS_DISTANCE * np.abs(np.diff(span)).mean()
        return close_by or correlation(self.behaviour.steps[[high, low]]) > limit.TRACKS

    def parts(self, group: Sequence[int]) -> dict[int, int]:
        """Return two series that add up to a third, as holdings and cash do to an account, each with that third."""
        x = self.panel.values
        for whole in (j for j in group if self.sound[j] and self.curves and len(group) <= limit.MOST_PARTS):
            for first, second in combinations([j for j in group if j != whole], 2):
                error = np.abs(x[whole] - x[first] - x[second])
                smallest = min(self.panel.moments.sd[[first, second]])
                if np.mean(error < limit.LEAST_WEIGHT * smallest) > limit.TRACKS:
                    return {first: whole, second: whole}
        return {}
