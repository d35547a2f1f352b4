"""Finding and reading study files."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from estimators import InputError, suggest
from orchestrator.files import evident_encoding

PAPER = ("ranking", "ranking-correlated", "accuracy", "accuracy-fixed", "accuracy-correlated")
BUILTIN = (*PAPER, "robustness", "families", "resampled", "unsaved", "steered")
_MAX_BYTES = 1_000_000
_MAX_ITEMS = 250_001

StudyLike = str | os.PathLike[str] | Mapping[str, Any]


class Source(NamedTuple):
    """A study's unchecked fields, how to refer to it, and the folder of its file, if it is the user's."""

    fields: dict[str, Any]
    origin: str
    folder: Path | None = None


def study_text(name: str) -> str:
    """Return a built-in study as TOML, to edit."""
    if name == "paper":
        raise InputError(f"'paper' stands for five studies. Name one: {', '.join(PAPER)}.")
    if name not in BUILTIN:
        raise InputError(f"There is no built-in study {name!r}. {suggest(name, BUILTIN)} For a sweep, add --db.")
    return files(__package__).joinpath("builtin", f"{name}.toml").read_text(encoding="utf-8")


def _decode(data: bytes, path: Path) -> str:
    try:
        text = data.decode(evident_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 or UTF-16 text. Save the file as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _lookalike(text: str, error: Exception) -> str:
    """Name the character at fault if it came from a word processor, since it looks like a space or a quote."""
    at = re.search(r"line (\d+), column (\d+)", str(error))
    character = text.split("\n")[int(at[1]) - 1][int(at[2]) - 1 :][:1] if at else ""
    return "" if character.isascii() else f" That is a {unicodedata.name(character, 'symbol').lower()}; retype it."


def _read(path: Path) -> Source:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a study's TOML file.") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, so it is no study file. Give a study's TOML file.")
    text = _decode(data, path)
    try:
        fields = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}.{_lookalike(text, error)} For a model, run: postsharpe studies ranking"
        ) from None
    return Source({"name": path.stem, **fields}, str(path), path.resolve().parent)


def plain(value: Any, depth: int = 4) -> Any:
    """Turn NumPy's numbers, and arrays, ranges and the like, into what a file would hold. Functions stay."""
    if isinstance(value, str | bytes) or callable(value) or not depth:
        return value
    if isinstance(value, Mapping):
        return {key: plain(item, depth - 1) for key, item in value.items()}
    if getattr(value, "ndim", None) == 0:
        return value.item()
    if isinstance(value, Iterable):
        # A set has no order that would last, and a list that is cut here is too long for any plan.
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else islice(value, _MAX_ITEMS)
        return [plain(item, depth - 1) for item in items]
    return value


def find_studies(study: StudyLike) -> list[Source]:
    """Resolve a built-in name, `paper`, a path, or a dict of a study's keys."""
    if isinstance(study, Mapping):
        return [Source({"name": "study", **plain(study)}, "The study")]
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"study must be a built-in study's name, a path or a dict, not a {type(study).__name__}.")
    if study == "paper":
        return [source for name in PAPER for source in find_studies(name)]
    if isinstance(study, str) and study in BUILTIN:
        return [Source({"name": study, **tomllib.loads(study_text(study))}, f"Study {study!r}")]
    if not os.path.exists(study):
        choices = [*BUILTIN, "paper", *sorted(map(str, Path(study).parent.glob("*.toml")))[:10]]
        raise InputError(f"{str(study)!r} is neither a built-in study nor a file. {suggest(str(study), choices)}")
    return [_read(Path(study))]
