"""Whether a design may carry on a stored sweep."""

import json
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

from estimators._errors import InputError
from workers._fingerprint import changed_parts

from .._store._sweeps import Sweep
from ._design import Design

_LIBRARIES = ("postsharpe", "numpy", "scipy", "ray", "duckdb", "pyarrow")
_FRESH_START = "run under another name with --sweep, or remove the sweep with: postsharpe delete"


def library_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "not installed"
    return versions


def check_extends(design: Design, sweep: Sweep) -> None:
    """Refuse a design unless it is the sweep's own, or that with more corners, replicates or methods."""
    differences = []
    for key, new in design.study.model_dump(mode="json", exclude={"name", "description"}).items():
        old = sweep.study.get(key, new)
        if key in {"estimators", "intervals"}:
            allowed = set(old) <= set(new)
        elif key in {"corners", "replicates"} and old and new:
            allowed = old <= new
        else:
            allowed = old == new
        if not allowed:
            differences.append(f"  {key}: stored {json.dumps(old)}, asked for {json.dumps(new)}")
    if differences:
        raise InputError(
            "\n".join([f"Sweep {sweep.name!r} exists with another design:", *differences])
            + "\nA sweep can only gain corners, replicates, estimators and intervals; list the stored ones too."
            + f"\nFinish it as stored with `postsharpe resume`, {_FRESH_START}"
        )


def check_same_code(design: Design, sweep: Sweep, series: Iterable[str]) -> None:
    """Refuse to add to these series if the code behind their stored results has changed."""
    stored = {part: sweep.fingerprint[part] for part in design.parts(series) if part in sweep.fingerprint}
    if changed := changed_parts(stored):
        now = library_versions()
        drift = [
            f"{name} {then} (now {now.get(name)})" for name, then in sweep.versions.items() if now.get(name) != then
        ]
        cause = f" It was started with {', '.join(drift)}." if drift else ""
        raise InputError(
            f"These have changed since sweep {sweep.name!r} began, so new results would not match its own: "
            f"{', '.join(changed)}.{cause}\nRestore that code, {_FRESH_START}"
        )
