"""The columns of each kind of sheet. A new field or product gets its columns from its schema."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal, get_args

from msgspec import NODEFAULT, Struct, inspect

from apreco.schemas import events
from apreco.schemas.base import Language
from apreco.schemas.terms import Terms, swaps
from apreco.streams.feeds.sheets import words
from apreco.streams.feeds.values import folded

Path = tuple[str | int, ...]
"""The way to a value inside an event."""
# fmt: off
CellType = Literal[
    "text", "prose", "code", "number", "percent", "whole", "months", "date", "time", "yes/no",
    "choice", "formula",
]
# fmt: on
Role = Literal["table", "event", "terms", "list"]
"""A table has a reader of its own. A list is a second sheet, such as a schedule, of some terms."""

ITEM = "*"
"""In a path, one item of a list."""

_TABLES = {"book": events.Position, "quote": events.Quote, "fixing": events.Fixing}
_NOT_TYPED = (events.PolicyChange, events.Clock)
"""A policy is a TOML file, and a clock comes from a feed."""
_WITH_SOURCE = ("quote", "trade", "curve", "vol_grid", "corporate_action")
"""Elsewhere `source` tells apreco how an event was made."""
_LEFT_OUT = {
    "book": ("change", "id", "lot", "price", "rate"),
    "position_change": ("quantity", "lot"),
}
_NEEDED = {
    "book": ("quantity",),
    "position_change": ("change", "id", "date"),
    "fund": ("quotas",),
    "curve": ("rate",),
    "credit": ("maturity",),
    "equity_option": ("style",),
}
"""Columns that a header must have, though the schema has a default."""
_ENGLISH = {("quote", "symbol"): "instrument", ("credit", "proxy_instrument"): "proxy"}
_SAME_LIST = {"NoteLeg.options": "legs"}
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Column:
    name: str
    portuguese: str
    """Empty until `words` has it."""
    type: CellType
    path: Path = ()
    is_required: bool = False
    default: object = None
    choices: Mapping[str, list[str]] = field(default_factory=dict)
    """Each choice, and its other spellings with the Portuguese first."""
    other_labels: tuple[str, ...] = ()
    implies: tuple[str, str] | None = None
    """The field and the choice that a filled cell sets too, as `rate` sets an override's field."""

    @cached_property
    def meanings(self) -> dict[str, str]:
        """The choice that each folded word stands for."""
        return {folded(x): each for each, others in self.choices.items() for x in (each, *others)}

    def label(self, language: Language) -> str:
        return (language == "pt" and self.portuguese) or self.name

    def word_for(self, choice: str, language: Language) -> str:
        return next(iter(self.choices[choice]), choice) if language == "pt" else choice


@dataclass(frozen=True)
class Form:
    """One kind of sheet."""

    kind: str
    role: Role
    schema: type[Struct] | None
    """Of the event that it gives, or of the terms. None for a list."""
    columns: tuple[Column, ...]
    constants: Mapping[Path, str] = field(default_factory=dict)
    lists: Mapping[Path, str] = field(default_factory=dict)
    """The kind of second sheet that gives each list of the terms."""

    def title(self, language: Language) -> str:
        names = words.spellings(words.KINDS, self.kind) if language == "pt" else []
        return next(iter(names), _title(self.kind))

    @cached_property
    def needed(self) -> list[Column]:
        """Those that one event must have filled. The points of a curve are checked as a list."""
        return [x for x in self.columns if x.is_required and x.path and ITEM not in x.path[1:]]

    def column(self, name: str) -> Column:
        return next(each for each in self.columns if each.name == name)


def _title(kind: str) -> str:
    """People call their own deals trades."""
    return "Market trade" if kind == "trade" else kind.replace("_", " ").capitalize()


def _tag(schema: type[Struct]) -> str:
    return str(schema.__struct_config__.tag)


@cache
def _schemas() -> dict[str, tuple[Role, Any, Any]]:
    """Each kind's role, its event, and which variant of that event's main field it is."""
    found: dict[str, tuple[Role, Any, Any]] = {x: ("table", y, None) for x, y in _TABLES.items()}
    found |= {_tag(x): ("terms", events.Instrument, x) for x in get_args(Terms)}
    found["position_change"] = "event", events.Position, None
    for event in get_args(events.Event):
        if event is events.Registered:
            for facts in get_args(event.__annotations__["facts"]):
                found[f"registered_{_tag(facts)}"] = "event", event, facts
        elif event not in (*_TABLES.values(), *_NOT_TYPED, events.Instrument):
            found[_tag(event)] = "event", event, None
    return found


def _list_forms() -> Iterator[Form]:
    key = _column("", "id", "text", is_required=True)
    for kind, (role, _, _) in _schemas().items():
        for list_kind, columns in _derive(kind).items.items() if role == "terms" else ():
            yield Form(list_kind, "list", None, (key, *columns))


def forms() -> Iterator[Form]:
    """Every kind of sheet, with each column's English and Portuguese name, type and default."""
    return map(form_of, dict.fromkeys([*_schemas(), *(x.kind for x in _list_forms())]))


@cache
def form_of(kind: str) -> Form:
    if kind not in _schemas():
        return next(form for form in _list_forms() if form.kind == kind)
    (role, event, variant), derived = _schemas()[kind], _derive(kind)
    columns = _adapted(kind, event.__name__, list(derived.columns.values()))
    constants = {("type",): _tag(event), **derived.constants}
    return Form(kind, role, variant or event, tuple(columns), constants, derived.lists)


def kind_named(text: str) -> str | None:
    """
    >>> [kind_named(x) for x in ("NDFs", "Opções flexíveis", "fx_option", "Debêntures", "Notas")]
    ['currency_forward', 'flexible_option', 'fx_option', 'credit', None]
    """
    return _kinds_by_key().get(words.kind_key(text)) if len(text) <= _LONGEST_NAME else None


@cache
def _kinds_by_key() -> dict[str, str]:
    products = form_of("credit").column("product").choices
    found = {words.kind_key(x): "credit" for each in products for x in (each, *products[each])}
    for kind in (*words.KINDS, *_schemas()):
        names = (_title(kind), *words.spellings(words.KINDS, kind))
        found |= dict.fromkeys(map(words.kind_key, names), kind)
    return found


def _column(owner: str, name: str, cell: CellType, path: Path = (), **traits: Any) -> Column:
    keys = f"{owner}.{name}", name
    if cell == "number" and not words.IN_PERCENT.isdisjoint(keys):
        cell = "percent"
    portuguese, *others = words.spellings(words.FIELDS, *keys) or [""]
    return Column(name, portuguese, cell, path, other_labels=tuple(others), **traits)


def _under(parent: Column | None, child: Column) -> Column:
    """`Ponta ativa: taxa`, which may also be headed `Taxa da ponta ativa`."""
    if parent is None:
        return child
    wholes, parts = ((x.name, x.portuguese, *x.other_labels) for x in (parent, child))
    orders = ("{0} {1}", "{1} {0}", "{1} de {0}", "{1} da {0}", "{1} do {0}")
    others = tuple(order.format(x, y) for x in wholes for y in parts for order in orders)
    both = parent.portuguese and child.portuguese
    label = both and f"{parent.portuguese}: {child.portuguese[0].lower()}{child.portuguese[1:]}"
    return replace(child, name=f"{parent.name}_{child.name}", portuguese=label, other_labels=others)


class _Derived:
    """What a walk through a schema finds."""

    def __init__(self, has_second_sheets: bool) -> None:
        self.columns: dict[str, Column] = {}
        self.constants: dict[Path, str] = {}
        self.lists: dict[Path, str] = {}
        self.items: dict[str, list[Column]] = {}
        """The columns of each kind of list."""
        self._has_second_sheets = has_second_sheets

    def add_fields(self, struct: Any, path: Path, parent: Column | None, is_required: bool) -> None:
        for each in struct.fields:
            default = None if each.default is NODEFAULT else each.default
            traits = {"is_required": is_required and each.required, "default": default}
            column = _column(struct.cls.__name__, each.name, "number", (*path, each.name), **traits)
            self.add(struct.cls.__name__, column, each.type, parent)

    def add(self, owner: str, column: Column, kind: Any, parent: Column | None) -> None:
        types = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
        first, *others = options = [x for x in types if not isinstance(x, inspect.NoneType)]
        keys, is_required = (f"{owner}.{column.name}", column.name), column.is_required
        if isinstance(first, inspect.StructType) and others:
            self._add_variants(column, options, parent)
        elif isinstance(first, inspect.StructType):
            whole = None if column.path[-1] == ITEM else _under(parent, column)
            self.add_fields(first, column.path, whole, is_required)
        elif isinstance(first, inspect.TupleType):
            names = next((words.ITEMS[x] for x in keys if x in words.ITEMS), None)
            for index, item in enumerate(first.item_types):
                name, path = names[index] if names else f"{column.name}_{index}", column.path
                part = _column("", name, "number", (*path, index), is_required=is_required)
                self.add(owner, part, item, parent)
        elif isinstance(first, inspect.VarTupleType) and self._has_second_sheets:
            self.lists[column.path] = list_kind = _SAME_LIST.get(keys[0], column.name)
            items = _Derived(False)
            items.add(owner, replace(column, path=(ITEM,), is_required=True), first.item_type, None)
            self.items[list_kind] = list(items.columns.values())
        elif isinstance(first, inspect.VarTupleType):
            self.add(owner, replace(column, path=(*column.path, ITEM)), first.item_type, parent)
        else:
            self._keep(_under(parent, _typed(column, options)))

    def _add_variants(self, column: Column, options: list[Any], parent: Column | None) -> None:
        """One column says which variant it is, and each field of any of them has a column."""
        is_leg = options[0].cls in get_args(swaps.Leg)
        table = words.CHOICES if is_leg else words.KINDS
        choices = {x.tag: words.spellings(table, x.tag) for x in options}
        path, whole = (*column.path, options[0].tag_field), _under(parent, column)
        self._keep(
            replace(whole, type="formula" if is_leg else "choice", path=path, choices=choices)
        )
        for each in options:
            self.add_fields(each, column.path, whole if is_leg else None, False)

    def _keep(self, column: Column) -> None:
        first = self.columns.setdefault(column.name, column)
        if first.path != column.path:
            raise TypeError(f"two fields would have the column {column.name}")
        if first.type != column.type:  # In % for some variants only, as a DI1 option's strike is.
            self.columns[column.name] = replace(first, type="number")


def _typed(column: Column, options: list[Any]) -> Column:
    first, cell = options[0], column.type
    if column.name.endswith("months"):
        cell = "months"
    elif isinstance(first, inspect.LiteralType):
        values = [value for each in options for value in each.values]
        choices = {x: words.spellings(words.CHOICES, f"{column.name}.{x}", x) for x in values}
        return replace(column, type="choice", choices=choices)
    elif isinstance(first, inspect.StrType):
        is_prose = (first.max_length or 0) > _LONGEST_NAME
        is_code = "A-Z" in (first.pattern or "") or column.name == "currency"
        cell = "code" if is_code else "prose" if is_prose else "text"
    elif not isinstance(first, inspect.FloatType):
        cell = _CELLS[type(first)]
    return replace(column, type=cell, default=None if column.default == "" else column.default)


_CELLS: Mapping[type, CellType] = {
    inspect.IntType: "whole",
    inspect.BoolType: "yes/no",
    inspect.DateType: "date",
    inspect.DateTimeType: "time",
}


@cache
def _derive(kind: str) -> _Derived:
    role, event, variant = _schemas()[kind]
    derived = _Derived(has_second_sheets=role == "terms")
    if role == "terms":  # Its event knows all terms, and would be slow to walk through.
        key = _column("", "id", "text", ("id",), is_required=True)
        derived.columns["id"] = key
    else:
        whole: Any = inspect.type_info(event)
        left_out = (*_LEFT_OUT.get(kind, ()), "facts", *["source"] * (kind not in _WITH_SOURCE))
        whole.fields = tuple(each for each in whole.fields if each.name not in left_out)
        derived.add_fields(whole, (), None, True)
    if variant:
        main = "terms" if role == "terms" else "facts"
        derived.constants[main, "kind"] = _tag(variant)
        derived.add_fields(inspect.type_info(variant), (main,), None, True)
    if role == "terms":
        derived.columns["as_of"] = _column("", "as_of", "time", ("time",))
        derived.columns["isin"] = _column("", "isin", "text")
    return derived


def _adapted(kind: str, owner: str, columns: list[Column]) -> Iterator[Column]:
    """What people expect of a sheet and a schema does not say."""
    names = {each.name for each in columns}
    for column in columns:
        column = replace(column, name=_ENGLISH.get((kind, column.name), column.name))
        if column.name == "time" and kind == "holiday":
            column = _column(owner, "as_of", "time", column.path)
        elif column.name == "time" and "date" not in names:
            is_required = column.is_required or "date" in _NEEDED.get(kind, ())
            yield _column(owner, "date", "time", column.path, is_required=is_required)
            column = replace(column, is_required=False)
        elif column.name in _NEEDED.get(kind, ()):
            column = replace(column, is_required=True, default=None)
        elif (kind, column.name) == ("corporate_action", "id"):
            column = replace(column, is_required=False)
        elif (kind, column.name) == ("credit", "indexer"):
            column = replace(column, type="formula")
        shortcuts = list(_shortcuts(kind, column))
        yield from shortcuts
        is_replaced = shortcuts or column.name == "field"
        if (kind, column.name) != ("book", "time"):
            yield replace(column, is_required=False) if is_replaced else column
    if kind == "position_change":
        yield _column("", "side", "text")
    if kind == "book":
        yield from (_column("", name, cell) for name, cell in _OF_A_LOT.items())


_OF_A_LOT: Mapping[str, CellType] = {
    "held_to_maturity": "yes/no",
    "lot": "text",
    "purchase_date": "date",
    **dict.fromkeys(("purchase_rate", "purchase_percent", "purchase_price"), "number"),
}
_FIGURES = ("price", "rate", "percent", "vol")
_SHORTCUTS = {
    ("override", "value"): {x: ("field", x) for x in _FIGURES},
    ("quote", "value"): {x: ("field", x) for x in (*_FIGURES, "previous", "trades")},
    ("vol_grid", "strike"): {"delta": ("axis", "delta")},
    ("curve", "days"): {"business_days": ("basis", "compound_252")},
}
"""Columns whose label says what another column would."""


def _shortcuts(kind: str, column: Column) -> Iterator[Column]:
    for name, implies in _SHORTCUTS.get((kind, column.name), {}).items():
        yield _column("", name, column.type, column.path, implies=implies)
