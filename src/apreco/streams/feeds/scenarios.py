"""Scenarios as a table: `scenario,factor,shock`, and optionally `unit` and `tenor`."""

from collections.abc import Callable, Sequence
from itertools import chain, starmap
from pathlib import Path

from apreco.schemas.shocks import BadShock, Scenarios, Shock, shock_of
from apreco.streams.feeds.errors import BadInput, Problems
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.typed.columns import SCALING, Doubts
from apreco.streams.feeds.unpacking import unpack
from apreco.streams.feeds.values import folded

_LAYOUT = Layout(
    required={
        "scenario": ("cenário", "nome do cenário", "scenario name"),
        "factor": ("fator", "fator de risco", "risk factor"),
        "shock": ("choque", "variação", "shift"),
    },
    optional={"unit": ("unidade",), "tenor": ("prazo", "vértice")},
    numeric=("shock",),
    doubts=Doubts(rf"{SCALING}|fund|sign|sinal|dire[cç]|sentido|weight|peso|term|venc|matur"),
)
_MEND = "correct the row"


def read_scenarios(
    paths: Sequence[Path], warn: Callable[[str], None], frames: Sequence[Source] = ()
) -> Scenarios:
    """In the order of their first rows. Raises `InputError`."""
    problems, remarks = Problems(), list[str]()
    found: dict[str, list[Shock]] = {}
    for file in chain(starmap(Source, unpack(paths, problems, [])), frames):
        try:
            for source in _tables(file, remarks):
                sink = Sink(source.name, problems, _MEND, {}, remarks)  # type: ignore[arg-type]
                try:
                    _read(source, sink, found)
                except BadInput as fault:
                    sink.refuse_file(fault)
        except BadInput as fault:
            problems.add(file.name, fault.line or 1, str(fault), fault.mend or _MEND)
    problems.raise_if_any()
    if not found:
        names = [*map(str, paths), *(each.name for each in frames)]
        problems.add(", ".join(names), None, "there is no scenario", "add a row")
        problems.raise_if_any()
    for remark in remarks:
        warn(remark)
    return found


def _tables(source: Source, remarks: list[str]) -> list[Source]:
    """A workbook may have notes and workings on its other sheets."""
    sources = [source]
    if source.is_workbook:
        from apreco.streams.feeds.workbook import sheets

        sources = [each.as_source(source.name) for each in sheets(source) if not each.is_hidden]
    if not (tables := [each for each in sources if _LAYOUT.matches(each)]):
        mend = "head its columns scenario, factor and shock"
        near = next(filter(None, map(_LAYOUT.near_miss, sources)), None)
        raise near or BadInput("this is no table of scenarios", mend)
    remarks += [f"{x.name}: this sheet has no scenarios" for x in sources if x not in tables]
    return tables


def _read(source: Source, sink: Sink, found: dict[str, list[Shock]]) -> None:
    spellings = {_alike(name): name for name in found}
    for row in Table(source, _LAYOUT).rows(sink):
        with sink.line(row.line):
            name = " ".join(row.text("scenario").split())
            shock = _shock(row, f"{source.name}:{row.line}")
            found.setdefault(spellings.setdefault(_alike(name), name), []).append(shock)


def _alike(name: str) -> tuple[str, str]:
    """`Crise` and `CRISE` are one scenario, but `Juros +100` and `Juros -100` are two."""
    return folded(name), "".join(x for x in name if not (x.isalpha() or x.isspace()))


def _shock(row: Row, origin: str) -> Shock:
    size, unit = row.get("shock"), row.get("unit") if row.has("unit") else ""
    if size.startswith("(") and size.endswith(")"):  # As accountants write a loss.
        size = f"-{size[1:-1]}"
    elif size.endswith("-"):
        size = f"-{size[:-1]}"
    if not size.lower().endswith(unit.lower()):
        size += unit
    try:
        return shock_of(row.text("factor"), size, row.get("tenor") * row.has("tenor"), origin)
    except BadShock as fault:
        cause, _, mend = str(fault).rpartition("; ")
        raise BadInput(cause, mend) from None
