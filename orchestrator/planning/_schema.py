"""What a study may say. Every check that needs no plug-in code is here."""

import keyword
import math
import re
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic_core import core_schema

from estimators import InputError, suggest
from estimators.from_sharpes import PAPER_METHODS
from orchestrator.calling import seconds_in
from workers import (
    AXES,
    FAMILIES,
    FAMILY_SIZE,
    KINDS,
    LAYOUTS,
    RESAMPLED,
    SAMPLERS,
    Cell,
    Series,
    is_plugin,
    needs_history,
    parse_model,
)

from ._axes import Axis, Bounds, Range, distinct, largest
from ._series_names import estimator_names, follows_selection, interval_names, known, words

MAX_PARAMETERS = 20
SAMPLINGS = ("random", "sobol")
# The keys that say how far a sweep should grow.
TARGET_KEYS = ("precision", "statistic", "by", "budget")
# The keys that decide no result.
LABELS = ("name", "description", "tables", *TARGET_KEYS)
# The fewest corners, or replicates of a grid, from which standard errors are held against a precision.
LEAST_SIZE = 16
# The store keeps a parameter as a double, which holds every whole number up to here.
_PARAMETER = Bounds(-(2**53), 2**53, whole=None)
# Columns of the views and tables, beside which `table --by` puts a parameter's.
_COLUMNS = "sweep cell replicate estimator estimate truth method nominal lower upper n bias rmse coverage error"
# Sweeps from before these words had a meaning may have a parameter named so.
_STILL_FREE = {"selection", "selected", "truths", "sampling", *TARGET_KEYS}


def _within(lowest: float, highest: float, *, whole: bool = False, optional: bool = False) -> GetPydanticSchema:
    """Declare a field to be an axis."""
    bounds = Bounds(lowest, highest, whole)
    dump = core_schema.plain_serializer_function_ser_schema(bounds.dump, when_used="unless-none")
    schema = core_schema.no_info_plain_validator_function(
        lambda value: None if optional and value is None else bounds.parse(value), serialization=dump
    )
    return GetPydanticSchema(lambda *_: schema)


def _parameter(name: Any, value: Any) -> Axis:
    arguments = [argument for kind in KINDS.values() for argument in (*kind.leading, *kind.offered)]
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII) or keyword.iskeyword(name):
        raise ValueError(f"{name!r:.60} cannot name a function's argument. Use up to 40 letters, digits and _.")
    if name in Study.model_fields and (name not in _STILL_FREE or isinstance(value, str)):
        raise ValueError(f"{name} is a key of the study itself. Move it above [parameters], or rename your own.")
    if name.lower() in {*Study.model_fields, *Cell._fields, *arguments, *_COLUMNS.split()} - _STILL_FREE:
        raise ValueError(f"{name} is the name of a built-in column or argument. Rename it, as in my_{name}.")
    try:
        return _PARAMETER.parse(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


class PopulationFacts(BaseModel):
    """What a study records of its population. The store holds the returns themselves."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    digest: str
    periods: int
    n_strategies: int
    periods_per_year: float


class Study(BaseModel):
    """A design. docs/studies.md describes each field. An axis is a field here and a field of `Cell`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    name: str
    description: str = ""
    seed: int = Field(0, ge=0, le=2**63 - 1)
    corners: int | None = Field(None, ge=1)
    sampling: str = "random"
    replicates: int = Field(100, ge=1)
    layouts: tuple[str, ...] = ("gaussian",)
    returns: tuple[str, ...] = ("gaussian",)
    n_strategies: Annotated[Axis, _within(2, 1_000_000, whole=True)]
    n_days: Annotated[Axis, _within(4, 100_000_000, whole=True)]
    spread: Annotated[Axis | None, _within(0, 1000, optional=True)] = None
    level: Annotated[Axis | None, _within(-1000, 1000, optional=True)] = None
    rho: Annotated[Axis, _within(0, 0.999999)] = (0.0,)
    sampler: str = "exact"
    selection: str | None = None
    estimators: tuple[str, ...] = PAPER_METHODS
    intervals: tuple[str, ...] = ()
    interval_level: float = Field(0.9, ge=0.01, le=0.9999)
    parameters: dict[str, Any] = {}
    population: PopulationFacts | None = None
    tables: tuple[str, ...] = ("rank",)
    precision: float | None = None
    statistic: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    budget: str | float | None = None

    @property
    def size_key(self) -> str:
        """What the study gains as it grows to a precision."""
        return "corners" if self.corners else "replicates"

    @property
    def size(self) -> int:
        return self.corners or self.replicates

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.estimators, *(Series.interval(method).name for method in self.intervals))

    @property
    def draw_plugins(self) -> list[tuple[str, str]]:
        """The plug-ins that decide a simulation and its truth, each after its key."""
        drawing = [(key, name) for key in ("layouts", "returns") for name in getattr(self, key) if is_plugin(name)]
        return [*drawing, ("selection", self.selection)] if self.selection else drawing

    @property
    def axes(self) -> dict[str, Axis | None]:
        """The built-in axes in the order of a cell's fields, and then the study's own."""
        return {axis: getattr(self, axis) for axis in AXES} | self.parameters

    @property
    def ranges(self) -> dict[str, Range]:
        return {name: axis for name, axis in self.axes.items() if isinstance(axis, Range)}

    @model_validator(mode="before")
    @classmethod
    def _implied_sampler(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """A plug-in model, or a history, has no meaning but as a matrix."""
        models = fields.get("returns")
        names = map(str, models if isinstance(models, list | tuple) else [models])
        implied = any(is_plugin(word) or Series.of(word).function in {RESAMPLED, *FAMILIES} for word in names)
        return {"sampler": "literal", **fields} if implied else fields

    @model_validator(mode="before")
    @classmethod
    def _implied_estimators(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """With a selection, the default is those of the paper's estimators that can follow it."""
        followers = list(filter(follows_selection, PAPER_METHODS))
        return {"estimators": followers, **fields} if fields.get("selection") else fields

    @field_validator("selection", mode="before")
    @classmethod
    def _selection(cls, value: Any) -> str | None:
        if value is None:
            return None
        names = words(value)
        if len(names) != 1:
            raise ValueError(
                f"a sweep has one selection, not {len(names)}. To compare the values of a setting, list them under "
                "[parameters]; to compare rules, run a sweep for each."
            )
        if not is_plugin(names[0]):
            raise ValueError(f"{names[0]!r} is not module:function. Leave it out to pick the highest Sharpe ratio.")
        return names[0]

    @field_validator("layouts", mode="before")
    @classmethod
    def _layouts(cls, value: Any) -> tuple[str, ...]:
        return distinct([known(word, LAYOUTS, "layout", plugins=True) for word in words(value)])

    @field_validator("returns", mode="before")
    @classmethod
    def _returns(cls, value: Any) -> tuple[str, ...]:
        for word in words(value):
            parse_model(word)
        return distinct(words(value))

    @field_validator("sampler")
    @classmethod
    def _sampler(cls, value: str) -> str:
        return known(value, SAMPLERS, "sampler")

    @field_validator("sampling")
    @classmethod
    def _sampling(cls, value: str) -> str:
        return known(value, SAMPLINGS, "sampling")

    @field_validator("precision")
    @classmethod
    def _precision(cls, value: float | None) -> float | None:
        if value is not None and not 0 < value < math.inf:
            raise ValueError(f"{value:g} is no standard error to aim for. Give a number above 0, such as 0.002.")
        return value

    @field_validator("statistic", "by", mode="before")
    @classmethod
    def _texts(cls, value: Any) -> tuple[str, ...]:
        texts = [value] if isinstance(value, str) else value
        if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
            raise ValueError(f'{value!r:.80} is not a name or a list of names. Write ["first", "second"].')
        return tuple(dict.fromkeys(texts))

    @field_validator("budget", mode="before")
    @classmethod
    def _budget(cls, value: Any) -> Any:
        if value is not None:
            seconds_in(value)
        return value

    @field_validator("estimators", mode="before")
    @classmethod
    def _estimators(cls, value: Any, info: ValidationInfo) -> tuple[str, ...]:
        return estimator_names(value, info.data)

    @field_validator("intervals", mode="before")
    @classmethod
    def _intervals(cls, value: Any, info: ValidationInfo) -> tuple[str, ...]:
        return interval_names(value, info.data)

    @field_validator("tables", mode="before")
    @classmethod
    def _tables(cls, value: Any) -> tuple[str, ...]:
        return distinct([known(word, ("rank", "error", "coverage"), "table") for word in words(value)])

    @field_validator("parameters", mode="before")
    @classmethod
    def _parameters(cls, value: Any) -> dict[str, Axis]:
        if not isinstance(value, dict):
            raise ValueError("not a table. Write a line [parameters], and under it lines such as df = [3, 5].")
        if len(value) > MAX_PARAMETERS:
            raise ValueError(f"{len(value)} names is past the limit of {MAX_PARAMETERS}. Split the study.")
        return dict(sorted((name, _parameter(name, axis)) for name, axis in value.items()))

    @field_serializer("parameters")
    def _dump_parameters(self, parameters: dict[str, Axis]) -> dict[str, Any]:
        return {name: _PARAMETER.dump(axis) for name, axis in parameters.items()}

    @model_serializer(mode="wrap")
    def _dump(self, handler: Any) -> dict[str, Any]:
        """Leave out the keys that a store of format 1 lacks while they are unused, so that its studies equal ours."""
        fields = Study.model_fields
        later = ("selection", "parameters", "population", "tables", "sampling", *TARGET_KEYS)
        unused = [key for key in later if getattr(self, key) == fields[key].default]
        return {key: value for key, value in handler(self).items() if key not in unused}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ranges and self.corners is None:
            raise ValueError(
                f"corners: missing, though {next(iter(self.ranges))} is a range. "
                "Say how many to draw, as in corners = 500."
            )
        if self.corners is not None and not self.ranges:
            raise ValueError("corners: this study is a grid with no range to draw from. Raise replicates instead.")
        if self.sampling != "random" and not self.ranges:
            raise ValueError("sampling: this study is a grid, which draws no corners. Leave it out, or give a range.")
        if (self.statistic or self.by) and self.precision is None:
            key = "statistic" if self.statistic else "by"
            raise ValueError(f"{key}: it says what a precision applies to. Give one, as in --precision 0.002.")
        if self.sampler == "exact" and self.returns != ("gaussian",):
            raise ValueError('returns: the exact sampler has Gaussian returns only. Set sampler = "literal".')
        for model in self.returns:
            self._check_model(model)
        return self

    def _check_model(self, model: str) -> None:
        if not parse_model(model).has_history:
            if layout := next(filter(needs_history, self.layouts), None):
                raise ValueError(
                    f"layouts: {layout!r} needs a history of returns, and {model!r} has none. "
                    f'Set returns = "{RESAMPLED}" and give --population, or name a family: {", ".join(FAMILIES)}.'
                )
            return
        most = self.population.n_strategies if self.population and model not in FAMILIES else FAMILY_SIZE
        if largest(self.n_strategies) > most:
            raise ValueError(f"n_strategies: {model!r} has {most:,} strategies to draw from. Give at most that.")
        if self.rho != (0.0,):
            raise ValueError(f"rho: the strategies of {model!r} have correlations of their own. Remove rho.")


def _explain(problem: Any) -> str:
    key = str(problem["loc"][0]) if problem["loc"] else ""
    limit = next((problem["ctx"][bound] for bound in ("ge", "le") if bound in problem.get("ctx", {})), math.nan)
    match problem["type"]:
        case "extra_forbidden":
            text = f"unknown key. {suggest(key, [name for name in Study.model_fields if name != 'population'])}"
        case "missing":
            text = f"missing. Add a line such as {key} = 252."
        case "value_error":
            text = str(problem["ctx"]["error"])
        case "greater_than_equal" | "less_than_equal":
            text = f"{problem['input']} is out of range. The nearest valid value is {limit}."
        case _:
            text = f"{problem['msg'].replace('Input', repr(problem['input']), 1)}."
    return f"{key}: {text}" if key else text


def parse_study(fields: dict[str, Any], origin: str) -> Study:
    """Check a study's fields, and report every problem at once."""
    try:
        return Study.model_validate(fields)
    except ValidationError as error:
        # A misspelt key explains the "missing" that it causes, so it goes first.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError("\n  ".join([f"{origin} cannot be run:", *map(_explain, problems)])) from None
