"""The policy as a TOML file."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

import msgspec
from msgspec import inspect
from msgspec.structs import replace

from apreco.schemas.editions import EDITION, in_edition
from apreco.schemas.policy import AssetClass, Policy
from apreco.streams.feeds.errors import InputError, Problems, quoted

_Keys = tuple[str, ...]
_Fault = tuple[_Keys, str, str]
"""Where in the document, the cause, and how to mend it."""

_SEE_DEFAULT = "`apreco policy` prints every setting"
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?", re.ASCII)
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_UNBOUNDED = 1_000_000
"""A bound from here up only keeps out nonsense, and is no help in a message."""


def default_policy_text() -> str:
    """The default policy, with a comment on each setting."""
    from importlib.resources import files

    return files("apreco.schemas").joinpath("default_policy.toml").read_text(encoding="utf-8")


def read_policy(path: Path) -> Policy:
    """The defaults, changed by the file. Raises `InputError` with every fault that it has."""
    import tomllib  # A command with no policy file starts without it.

    text = _text(path)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        position = _POSITION.search(str(error))
        line = position[1] if position and position[1] else text.rstrip().count("\n") + 1
        cause = _POSITION.sub("", str(error))
        mend = 'write settings as key = 1.5, key = "text" or key = "09:00", each once'
        raise InputError([f"{path}:{line}: not valid TOML ({cause}); {mend}"]) from None
    except RecursionError:
        raise InputError([f"{path}: its values nest deeper than any setting does"]) from None
    problems = Problems()
    for keys, cause, mend in _faults(document, inspect.type_info(Policy), ()):
        problems.add(str(path), _line_of(keys, text), cause, mend)
    problems.raise_if_any()
    return msgspec.convert(document, Policy)


def are_alike(first: Policy, second: Policy) -> bool:
    """Whether they set the same, though one may spell out limits that the other leaves unsaid."""
    classes = get_args(AssetClass)
    first, second = in_edition(first, EDITION), in_edition(second, EDITION)
    return (
        replace(first, limits=second.limits) == second
        and first.limits.instruments == second.limits.instruments
        and all(first.limits.of(each) == second.limits.of(each) for each in classes)
    )


def _text(path: Path) -> str:
    try:
        return path.read_bytes().decode("utf-8-sig").replace("\r\n", "\n")
    except OSError as error:
        raise InputError([f"{path}: cannot be read ({error.strerror}); check the path"]) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError([f"{path}:{line}: the text is not UTF-8; save it as UTF-8"]) from None


def _faults(table: dict[str, Any], schema: inspect.Type, at: _Keys) -> Iterator[_Fault]:
    """Checks a table against its schema, and turns the times written as text into times."""
    known = _settings(schema)
    faults: list[_Fault] = []
    for key, value in table.items():
        keys = (*at, key)
        name = quoted(".".join(keys))
        expected = schema.value_type if isinstance(schema, inspect.DictType) else known.get(key)
        if expected is None:
            faults.append((keys, f"{name} is not a setting", _suggest_key(key, known)))
        elif not isinstance(expected, inspect.StructType | inspect.DictType):
            table[key] = value = (
                _as_time(value) if isinstance(expected, inspect.TimeType) else value
            )
            if mend := _mend_value(value, expected):
                faults.append((keys, f"{name} cannot be {_written(value)}", mend))
        elif isinstance(value, dict):
            faults += _faults(value, expected, keys)
        else:
            faults.append((keys, f"{name} is a section", "put its settings under it, in brackets"))
    if not faults and at and isinstance(schema, inspect.StructType):
        try:
            msgspec.convert(table, schema.cls)
        except msgspec.ValidationError as error:  # Settings that are at odds with each other.
            faults.append((at, str(error), _SEE_DEFAULT))
    return iter(faults)


def _settings(schema: inspect.Type) -> dict[str, inspect.Type]:
    """TOML has no null, so an optional setting has just its first type."""
    fields = schema.fields if isinstance(schema, inspect.StructType) else ()
    return {
        each.name: each.type.types[0] if isinstance(each.type, inspect.UnionType) else each.type
        for each in fields
    }


def _suggest_key(key: str, known: Iterable[str]) -> str:
    sections = [
        ".".join(at) for at, name in _all_settings(inspect.type_info(Policy)) if name == key
    ]
    if sections:
        return "it belongs under " + " or ".join(f"[{each}]" for each in sections)
    if close := get_close_matches(key.lower(), list(known), n=1):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(known)}"


def _all_settings(schema: inspect.Type, at: _Keys = ()) -> Iterator[tuple[_Keys, str]]:
    for name, inner in _settings(schema).items():
        if at:
            yield at, name
        yield from _all_settings(inner, (*at, name))


def _as_time(value: object) -> object:
    if isinstance(value, str) and (clock := _CLOCK.fullmatch(value)):
        with suppress(ValueError):
            return dt.time(int(clock[1]), int(clock[2]), int(clock[3] or 0))
    return value


def _mend_value(value: object, expected: inspect.Type) -> str | None:
    """What to write instead, if the value will not do."""
    if isinstance(expected, inspect.LiteralType) and value not in expected.values:
        choices = [str(each) for each in expected.values]
        if close := get_close_matches(str(value).lower(), choices, n=1):
            return f'did you mean "{close[0]}"?'
        return "choose from " + ", ".join(f'"{each}"' for each in choices)
    if isinstance(expected, inspect.TimeType) and not isinstance(value, dt.time):
        return 'write a São Paulo time such as "09:00"'
    if isinstance(expected, inspect.VarTupleType) and not (
        isinstance(value, list) and all(isinstance(each, str) for each in value)
    ):
        return 'write a list of quoted names, such as ["A", "B"]'
    if isinstance(expected, inspect.IntType | inspect.FloatType):
        return _mend_number(value, expected)
    return None


def _mend_number(value: Any, expected: inspect.IntType | inspect.FloatType) -> str | None:
    is_whole = isinstance(expected, inspect.IntType)
    above, least, most = expected.gt, expected.ge, expected.le
    is_number = type(value) is int or (type(value) is float and not is_whole)
    if (
        is_number
        and (above is None or value > above)
        and (least is None or value >= least)
        and (most is None or value <= most)
    ):
        return None
    if most is not None and most >= _UNBOUNDED and not (is_number and value > most):
        most = None
    bounds = {"above": above, "at least": least, "at most": most}
    wanted = " and ".join(
        f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None
    )
    return f"write a {'whole ' * is_whole}number{f' that is {wanted}' * bool(wanted)}, unquoted"


def _written(value: object) -> str:
    if isinstance(value, dict):
        return "a section"
    return quoted(value) if isinstance(value, str) else quoted(str(value))[1:-1]


def _line_of(keys: _Keys, text: str) -> int:
    """The first line by whose end the document has the key: tomllib keeps no positions."""
    import tomllib

    lines = text.split("\n")
    start = 1
    for count, line in enumerate(lines, 1):
        try:
            # A blank or a comment adds no key, and most lines are one.
            node = {} if line.strip()[:1] in "#" else tomllib.loads("\n".join(lines[:count]))
        except tomllib.TOMLDecodeError:
            continue  # Inside a value of several lines.
        with suppress(KeyError, TypeError):
            for key in keys:
                node = node[key]
            return start
        start = count + 1
    return 1
