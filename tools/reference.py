"""Writes the manual's reference tables from the code. `make docs` runs it.

A table stands between the lines `<!--NAME-->` and `<!--/NAME-->`, where NAME is a key of `TABLES`.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import time
from pathlib import Path
from typing import Any, get_args

import typer
from msgspec import NODEFAULT, Struct, inspect, structs

from apreco.schemas import events, rows
from apreco.schemas.limit_policy import AssetClass, LimitPolicy
from apreco.schemas.policy import Policy
from apreco.schemas.terms import Terms
from apreco.schemas.terms.swaps import Leg
from apreco.streams.cli.application import application
from apreco.streams.log import topics
from apreco.streams.web.contract import documents

DOCS = Path(__file__).resolve().parents[1] / "docs"

_MARKED = re.compile(r"^<!--(\w+)-->\n.*?^<!--/\1-->$", re.MULTILINE | re.DOTALL)
_GUIDES = {
    "demo": "page.md",
    "init": "first-close.md",
    "sheet": "spreadsheets.md",
    "fetch": "getting-data.md",
    "close": "first-close.md",
    "risk": "risk.md",
    "policy": "policy.md",
    **dict.fromkeys(("run", "feed", "restore"), "operations.md"),
    **dict.fromkeys(("explain", "replay", "archive", "verify", "prune"), "replay.md"),
}


def _table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    first, *rest = (f"| {' | '.join(cells)} |" for cells in (header, *lines))
    return "\n".join((first, "|---" * len(header) + "|", *rest))


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _tag(kind: type[Struct]) -> str:
    return str(kind.__struct_config__.tag)


def _value(value: object) -> str:
    if isinstance(value, time):
        return f"{value:%H:%M}"
    if isinstance(value, tuple):
        return ", ".join(value)
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value).strip('"')


def _with_default(name: str, default: object) -> str:
    is_told = default not in (NODEFAULT, None, "", (), {}) and not isinstance(default, Struct)
    return f"`{name}` ({_value(default)})" if is_told else f"`{name}`"


def _fields(kind: type[Struct], leave_out: Iterable[str] = ()) -> tuple[str, str]:
    """The required fields, and the optional ones with any default but zero or false."""
    found = [each for each in structs.fields(kind) if each.name not in leave_out]
    optional = (_with_default(x.name, x.default or None) for x in found if not x.required)
    return _names(each.name for each in found if each.required), ", ".join(optional)


def _kinds(key: str, kinds: Sequence[type[Struct]], *leave_out: str) -> str:
    """Kinds with the same fields share a line. One that extends another lists what it adds."""
    tags: dict[tuple[str, str], list[str]] = {}
    for kind in kinds:
        parent: Any = kind.__mro__[1]
        inherited = parent.__struct_fields__ if parent in kinds else ()
        required, optional = _fields(kind, (*leave_out, *inherited))
        if inherited:
            required = ", ".join(filter(None, (f"as `{_tag(parent)}`", required)))
        tags.setdefault((required, optional), []).append(_tag(kind))
    lines = ((_names(names), *fields) for fields, names in tags.items())
    return _table((f"`{key}`", "Required", "Optional"), lines)


def _parts(kind: Any, name: str = "") -> Iterator[tuple[type[Struct], str]]:
    """The untagged objects inside a type, each with the field that holds it."""
    if isinstance(kind, inspect.StructType):
        if kind.tag is None:
            yield kind.cls, name
        for field in kind.fields:
            yield from _parts(field.type, field.name)
    elif isinstance(kind, inspect.VarTupleType):
        yield from _parts(kind.item_type, name)
    elif isinstance(kind, inspect.UnionType):
        for each in kind.types:
            yield from _parts(each, name)


def terms() -> str:
    return _kinds("kind", get_args(Terms))


def parts() -> str:
    holders: dict[type[Struct], dict[str, None]] = {}
    for kind, name in _parts(inspect.type_info(Terms)):
        holders.setdefault(kind, {})[name] = None
    lines = ((_names(names), *_fields(kind)) for kind, names in holders.items())
    return _table(("In", "Required", "Optional"), lines)


def legs() -> str:
    return _kinds("indexer", get_args(Leg), "rate")


def event_fields() -> str:
    return _kinds("type", get_args(events.Event | events.CloseCommand), "source")


def quote_fields() -> str:
    return f"A quote's `field` is one of {_names(get_args(events.QuoteField))}."


def row_fields() -> str:
    kinds = get_args(rows.Row | rows.Check | rows.Difference | rows.RiskRow)
    lines = (
        (f"`{_tag(x)}`", _names(y for y in x.__struct_fields__ if y not in ("date", "version")))
        for x in kinds
    )
    return _table(("`type`", "Fields"), lines)


def topic_list() -> str:
    channels = json.loads(documents()["asyncapi.json"])["channels"]
    compacted = {topic.name for topic in topics.layout() if topic.compacted}
    lines = (
        (
            f"`{name}`" + " (compacted)" * (name in compacted),
            _names(tag for tag in channel["messages"] if tag != "array"),
        )
        for name, channel in channels.items()
    )
    return _table(("Topic", "Holds"), lines)


def settings() -> str:
    return _table(("Section", "Settings and defaults"), _sections())


def _sections() -> Iterator[tuple[str, str]]:
    for name, section in structs.asdict(Policy()).items():
        if not isinstance(section, LimitPolicy):
            yield f"`[{name}]`", _settings(structs.asdict(section))
            continue
        first, *others = get_args(AssetClass)
        common = structs.asdict(section.of(first))
        yield f"`[limits.{first}]`", _settings(common)
        for each in others:
            own = {k: x for k, x in structs.asdict(section.of(each)).items() if x != common[k]}
            yield f"`[limits.{each}]`", f"likewise, but {_settings(own)}"


def _settings(values: dict[str, object]) -> str:
    return ", ".join(_with_default(*each) for each in values.items())


def commands() -> str:
    found: Any = typer.main.get_command(application())
    lines = (
        (
            f"[`{name}`]({_GUIDES[name]})" if name in _GUIDES else f"`{name}`",
            " ".join(re.split(r"\.(?:\s|$)", command.help)[0].split()),
        )
        for name, command in found.commands.items()
    )
    return _table(("Command", "Purpose"), lines)


TABLES = {
    "terms": terms,
    "parts": parts,
    "legs": legs,
    "events": event_fields,
    "quotes": quote_fields,
    "rows": row_fields,
    "topics": topic_list,
    "settings": settings,
    "commands": commands,
}


def renewed(text: str) -> str:
    return _MARKED.sub(lambda x: f"<!--{x[1]}-->\n\n{TABLES[x[1]]()}\n\n<!--/{x[1]}-->", text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        if (new := renewed(old := page.read_text("utf-8"))) != old:
            page.write_text(new, "utf-8")
