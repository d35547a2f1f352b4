"""What a store keeps of the code behind a sweep's results."""

import json
from dataclasses import dataclass, field
from typing import Any

# The stored JSON has the parts and these keys side by side.
_KEYS = {
    "data": "data files",
    "imported": "imported modules",
    "distributions": "NumPy's distributions",
    "working_folder": "working folder",
    "store_folder": "store's folder",
    "oracles": "oracles",
}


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
    imported: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    distributions: dict[str, dict[str, str]] = field(default_factory=dict)
    working_folder: str | None = None
    store_folder: str | None = None
    oracles: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, text: str) -> "Fingerprint":
        stored = json.loads(text)
        others = {name: stored.pop(key) for name, key in _KEYS.items() if key in stored}
        return cls(stored, **others)

    def to_json(self) -> str:
        return json.dumps(self.parts | {key: value for name, key in _KEYS.items() if (value := getattr(self, name))})

    # For the callers that still read the stored keys.
    def __getitem__(self, key: str) -> Any:
        return self.get(key)

    def __or__(self, other: "Fingerprint") -> Any:
        return json.loads(self.to_json()) | json.loads(other.to_json())

    def get(self, key: str, default: Any = None) -> Any:
        return (self | self).get(key, default)

    def keys(self) -> Any:
        return self.parts.keys()
