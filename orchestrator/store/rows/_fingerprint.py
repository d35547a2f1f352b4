"""What a store keeps of the code behind a sweep's results."""

import json
from dataclasses import dataclass, field

# The stored JSON has the parts and these keys side by side.
_KEYS = {
    "data": "data files",
    "working_folder": "working folder",
    "store_folder": "store's folder",
    "oracles": "oracles",
}
# Format 3 had these too. Recomputing has taken their place.
_RETIRED = {"imported modules", "NumPy's distributions"}


@dataclass(frozen=True)
class Fingerprint:
    """The code that a sweep's results came from, and where it ran.

    Attributes
    ----------
    parts : by part, a plug-in's digest, or what a built-in gives on fixed inputs
    data : by plug-in, the digests of the data files that it names
    working_folder, store_folder : where plug-ins last ran, and where the store was then
    oracles : the parts that are given the true Sharpe ratios, sorted
    """

    parts: dict[str, list[float] | str] = field(default_factory=dict)
    data: dict[str, dict[str, str]] = field(default_factory=dict)
    working_folder: str | None = None
    store_folder: str | None = None
    oracles: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, text: str) -> "Fingerprint":
        stored = {key: value for key, value in json.loads(text).items() if key not in _RETIRED}
        others = {name: stored.pop(key) for name, key in _KEYS.items() if key in stored}
        return cls(stored, **others)

    def to_json(self) -> str:
        return json.dumps(self.parts | {key: value for name, key in _KEYS.items() if (value := getattr(self, name))})
