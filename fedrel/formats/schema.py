"""Checks a parsed JSON or TOML document against a model, with errors that name the place."""

import tomllib
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability, parse_probability
from fedrel.formats.files.text import read_text

_MOST_ERRORS_SHOWN = 5


class Model(pydantic.BaseModel):
    """The base of all settings, which are immutable and refuse unknown keys."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _node_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise ValueError("a node's name must be a string")
    return str(value)


def _blur(value: object) -> float:
    try:
        return parse_probability(value).up
    except InputError:
        raise ValueError('give a number from 0 for none to 1, such as 0.01 or "1%"') from None


NodeName = Annotated[str, pydantic.PlainValidator(_node_name)]
StatedProbability = Annotated[Probability, pydantic.PlainValidator(parse_probability)]

Blur = Annotated[float, pydantic.PlainValidator(_blur)]
ModelT = TypeVar("ModelT", bound=Model)


def read_toml(path: Path) -> dict[str, Any]:
    """Parses a TOML file, with fractions as Decimal so that they keep their digits."""
    try:
        return tomllib.loads(read_text(path), parse_float=Decimal)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"invalid TOML: {error}", place=path) from None


def check_version(document: object, newest: int, origin: object) -> None:
    """Refuses a newer format. Call it before `validated`, whose errors would mislead."""
    version = document.get("version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"format version {version} is newer than this fedrel's {newest}", place=origin
        )


def validated(model: type[ModelT], document: object, origin: object) -> ModelT:
    """Returns the document as a model, or raises InputError with each wrong key's place.

    A validator finds the `origin` as its context, so that it can read a file beside that one.
    """
    try:
        return model.model_validate(document, context=origin)
    except pydantic.ValidationError as error:
        problems = error.errors(include_url=False)
        lines = [
            f"{origin}: {_describe(problem, model)}" for problem in problems[:_MOST_ERRORS_SHOWN]
        ]
        if len(problems) > len(lines):
            lines.append(f"and {len(problems) - len(lines)} more")
        raise InputError("\n".join(lines)) from None


def _describe(problem: Any, model: type[Model]) -> str:
    steps = [step for step in problem["loc"] if step != "[key]"]
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "extra_forbidden":
        close = get_close_matches(str(steps[-1]), _keys(model) - {steps[-1]}, n=1)
        cause = "unknown key" + (f"; did you mean {close[0]!r}?" if close else "")
    elif problem["type"] == "missing":
        cause = "this is required"
    elif problem["type"] == "model_type":
        cause = "expected keys and values here"
    return f"{place.lstrip('.')}: {cause}" if place else cause


def _keys(annotation: Any) -> set[str]:
    if isinstance(annotation, type) and issubclass(annotation, Model):
        fields = annotation.model_fields
        return set(fields).union(*(_keys(field.annotation) for field in fields.values()))
    return set().union(*map(_keys, getattr(annotation, "__args__", ())))
