"""A `Reading` as TOML, with its evidence as comments, and back."""

import glob
import json
import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

from estimators import InputError, suggest
from orchestrator.display import printable
from orchestrator.files import evident_encoding
from postsharpe.reading import FileOptions, quoted

from ._options import Settings
from ._panel import Panel
from ._reading import COLUMN_ROLES, EXCLUDED, FLOW_FORMS, SERIES_ROLES, SHAPES, STRATEGY, Layout, Payment, Reading, Role

_WIDTH = 100
_TEXT, _NUMBER, _DAY = (str,), (int, float), (str, int)
# The types of each key's value, in a list where the value is one.
_OF_TABLE: dict[str, Any] = dict.fromkeys((entry.name for entry in fields(FileOptions)), _TEXT)
_OF_TABLE = {"shape": _TEXT} | _OF_TABLE | {"header_line": (int,), "dated_header": (bool,), "not_chosen": [_TEXT]}
_OF_SOURCE: dict[str, Any] = {entry.name: _TEXT for entry in fields(Settings) if entry.name not in _OF_TABLE}
_OF_SOURCE |= dict.fromkeys(("risk_free_values", "risk_free_units"), _TEXT)
_OF_SOURCE |= dict.fromkeys(("allow_implausible", "collection", "named_by_owner"), (bool,))
_OF_SOURCE |= dict.fromkeys(("benchmark", "benchmark_column", "restarts"), [_TEXT])  # noqa: RUF024
_OF_SOURCE |= dict.fromkeys(("start", "end", "live_from"), _DAY)
_OF_SOURCE |= {
    "periods_per_year": _NUMBER,
    "risk_free_annual": _TEXT + _NUMBER,
    "missing": [_NUMBER],
    "total_rows": (int,),
}
_MEANINGS = {
    "collection": "each table holds one strategy, and gives it its name",
    "named_by_owner": "strategies go without the field that they share",
    "missing": "codes for no data",
    "total_rows": "at the end, summing up the others",
    "restarts": "where the curves start again",
}


def _value(value: Any) -> str:
    if isinstance(value, Payment):
        return "{ " + ", ".join(f"{key} = {_value(x)}" for key, x in value._asdict().items()) + " }"
    if isinstance(value, list | tuple):
        lines = [""]
        for item in map(_value, value):
            lines[-1:] = [f"{lines[-1]} {item},"] if len(lines[-1] + item) < _WIDTH else [lines[-1], f" {item},"]
        return f"[{lines[0][1:-1]}]" if len(lines) == 1 else "\n   ".join(["[", *filter(None, lines)]) + "\n]"
    if isinstance(value, bool | int | float):
        return json.dumps(value).removesuffix(".0")
    # JSON's escapes are TOML's too. What a terminal would act on is escaped as well.
    text = json.dumps(str(value), ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _line(key: str, value: Any, comment: str = "") -> str:
    return f"{_key(key)} = {_value(value)}" + (f"  # {printable(' '.join(comment.split()))}" if comment else "")


def _stated(owner: Layout | Reading, keys: Mapping[str, Any], comments: Mapping[str, str]) -> Iterator[str]:
    for key in keys:
        value = getattr(owner, key)
        if value or (key == "header_line" and value == 0):
            yield _line(key, value, comments.get(key, ""))


def _roles(title: str, roles: Mapping[str, Role]) -> Iterator[str]:
    yield from ["", f"[{title}]"] if roles else []
    for name, role in roles.items():
        yield _line(name, role.name, f"in doubt: {role.reason}" if role.name == STRATEGY else role.reason)


def _by_field(panel: Panel, roles: Mapping[str, Role]) -> dict[str, Role]:
    """Write once, under a wildcard, the role of a field that several strategies have beside their records."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in panel.names:
        head, owner, tail = name.partition(panel.origin(name).owner or name)
        groups[f"{glob.escape(head)}*{glob.escape(tail)}" if owner and head + tail else name].append(name)
    written: dict[str, Role] = {}
    for pattern, names in groups.items():
        alike = len(names) > 2 and len({roles[name].name for name in names}) == 1 and roles[names[0]].name != STRATEGY
        written |= {pattern: roles[names[0]]} if alike else {name: roles[name] for name in names}
    return {name: role for name, role in written.items() if role != Role(STRATEGY)}


def to_toml(reading: Reading, panel: Panel, source: str) -> str:
    """Write a reading of a panel. It says only what is not the default, besides the values and the gaps."""
    reading = replace(reading, values=reading.values or "returns")
    if not all(isinstance(given, str | os.PathLike) for given in reading.benchmark or ()):
        raise InputError("a reading can name only a benchmark that is a column or a file. Give others beside it.")
    lines = [f"# How postsharpe reads {printable(quoted(source))}. Edit it if need be, and give it as --reading."]
    lines += _stated(reading.layout, _OF_TABLE, {"shape": SHAPES[reading.layout.shape]})
    lines += _stated(reading, _OF_SOURCE, _MEANINGS | dict(reading.reasons))
    lines += [_line("payments", reading.payments)] if reading.payments else []
    lines += [_line("strategies", [name for name, role in reading.roles.items() if role == Role(STRATEGY)])]
    others = _by_field(panel, reading.roles)
    if reading.layout.shape == "wide" and not reading.collection and not others.keys() & reading.layout.columns.keys():
        lines += _roles("columns", {**reading.layout.columns, **others})
    else:
        lines += [*_roles("columns", reading.layout.columns), *_roles("series", others)]
    lines += ["", "[blends]", *(_line(*blend) for blend in reading.blends.items())] if reading.blends else []
    for name, layout in reading.tables.items():
        lines += ["", f"[tables.{_key(name)}]", *_stated(layout, _OF_TABLE, {})]
        lines += _roles(f"tables.{_key(name)}.columns", layout.columns)
    return "\n".join([*lines, ""])


def _checked(key: str, value: Any, kinds: Any) -> Any:
    """Return a value of one of some types, or of a list of them. A date needs no quotes."""
    if isinstance(kinds, list):
        return tuple(_checked(key, item, kinds[0]) for item in (value if isinstance(value, list) else [value]))
    value = value.isoformat() if hasattr(value, "isoformat") else value
    if type(value) not in kinds:
        words = {
            str: "text in quotes",
            int: "a whole number",
            float: "a number",
            bool: "true or false",
            dict: "a table",
        }
        raise InputError(f"{key} is {value!r}. Give {words[kinds[-1]]}.")
    return value


def _taken(data: dict[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _checked(key, data.pop(key), kinds) for key, kinds in keys.items() if key in data}


def _entries(data: dict[str, Any], title: str, kinds: Any) -> dict[str, Any]:
    table = _checked(title, data.pop(title, {}), (dict,))
    return {name: _checked(f"{quoted(name)} under [{title}]", value, kinds) for name, value in table.items()}


def _read_roles(data: dict[str, Any], title: str, known: tuple[str, ...]) -> dict[str, Role]:
    roles = _entries(data, title, _TEXT)
    for name, role in roles.items():
        if role not in known:
            raise InputError(
                f"{quoted(name)} under [{title}] has the unknown role {quoted(role)}. {suggest(role, known)}"
            )
    return {name: Role(role, "" if role == STRATEGY else "as the reading says") for name, role in roles.items()}


def _refuse_rest(data: dict[str, Any], known: list[str]) -> None:
    for key in data:
        raise InputError(f"it has the unknown key {quoted(key)}. {suggest(key, known)}")


def _payment(entry: dict[str, Any]) -> Payment:
    if set(entry) != set(Payment._fields) or entry["written"] not in FLOW_FORMS or entry["sign"] not in (1, -1):
        raise InputError(
            f"each of payments needs a column, a curve, a sign of 1 or -1, and written as one of {FLOW_FORMS}."
        )
    return Payment(str(entry["column"]), str(entry["curve"]), entry["written"], entry["sign"])


def _from_toml(data: dict[str, Any]) -> Reading:
    columns = _read_roles(data, "columns", COLUMN_ROLES + SERIES_ROLES)
    of_rows = {name: role for name, role in columns.items() if role.name in COLUMN_ROLES}
    layout, tables = Layout(**_taken(data, _OF_TABLE), columns=of_rows), {}
    for name, own in _entries(data, "tables", (dict,)).items():
        tables[name] = Layout(**_taken(own, _OF_TABLE), columns=_read_roles(own, "columns", COLUMN_ROLES))
        _refuse_rest(own, list(_OF_TABLE))
    strategies = _checked("strategies", data.pop("strategies", []), [_TEXT])
    roles = {name: role for name, role in columns.items() if name not in of_rows}
    roles |= _read_roles(data, "series", (*SERIES_ROLES, EXCLUDED))
    dropped = {*roles, *(name for name, role in of_rows.items() if role.name == EXCLUDED)}
    reading = Reading(
        **_taken(data, _OF_SOURCE),
        date_order=layout.date_order,
        layout=layout,
        tables=tables,
        roles=roles | {name: Role(STRATEGY) for name in strategies if name not in dropped},
        blends=_entries(data, "blends", [_TEXT]),
        payments=tuple(map(_payment, _checked("payments", data.pop("payments", []), [(dict,)]))),
    )
    _refuse_rest(data, [*_OF_TABLE, *_OF_SOURCE, "strategies", "payments", "columns", "series", "blends", "tables"])
    if reading.periods_per_year is None or not reading.named({STRATEGY}) or layout.shape not in SHAPES:
        raise InputError("a reading needs a shape, periods_per_year and strategies. `postsharpe inspect` writes one.")
    return reading


def _text_of(path: str) -> str:
    with open(os.path.expanduser(path), "rb") as file:
        data = file.read()
    # PowerShell redirects output to UTF-16.
    return re.sub(r"\r\n?", "\n", data.decode(evident_encoding(data) or "utf-8").lstrip("\ufeff"))


def load_reading(given: object) -> Reading:
    """Load a reading from a file, or from the text that `inspect` returns."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"--reading is a {type(given).__name__}. Give what `inspect` wrote, or the path of that.")
    is_text = "\n" in (given := str(os.fspath(given)))
    try:
        return _from_toml(tomllib.loads(given if is_text else _text_of(given)))
    except OSError as error:
        problem = f"it cannot be opened ({error.strerror}). `postsharpe inspect` writes one."
    except (UnicodeError, tomllib.TOMLDecodeError) as error:
        problem = f"it is no valid TOML ({error}). Correct it, or write it anew with `postsharpe inspect`."
    except InputError as error:
        # Its keys are checked as the options are, but are not spelt as flags.
        problem = re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
    raise InputError(f"the reading{'' if is_text else ' ' + given}: {problem}")
