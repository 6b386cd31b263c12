"""An explanation, laid out for a person to read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from apreco.schemas.codec import as_dict
from apreco.schemas.explanation import Explanation, Input, basis_in_words
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.cli.tables import table
from apreco.streams.cli.terminal import printable

_FIXINGS_SHOWN = 3
"""Of each series. An LFT reads thousands, and `--format jsonl` has them all."""
_table = partial(table, margin=2)
_SUBJECTS = ("symbol", "series", "name", "instrument", "underlying", "id")


def write_explanation(explanation: Explanation, form: Format) -> None:
    if form is not Format.TABLE:
        write_rows([explanation], form)
        return
    print(printable(f"{explanation.instrument} on {explanation.date}"))
    for title, lines in _sections(explanation):
        if lines:
            print(f"\n{title}", *(f"  {line}" for line in lines), sep="\n")


def _sections(explanation: Explanation) -> Iterator[tuple[str, Sequence[str]]]:
    row, hidden = as_dict(explanation.row), ("type", "instrument", "date", "time", "version")
    if explanation.published:
        title = "Published, and not the price that is explained below"
        yield title, _table([as_dict(explanation.published)], hidden)
    yield row["type"].capitalize(), _table([row], hidden)
    yield "What it is", [printable(explanation.identity)] if explanation.identity else []
    yield "Rungs that gave nothing", _table([as_dict(each) for each in explanation.skipped])
    yield "Priced from", [basis_in_words(*each) for each in explanation.basis.items()]
    yield "Derived market data", [printable(line) for line in explanation.derived]
    yield "Inputs", _inputs(explanation.inputs)
    yield "Working", _table(explanation.working)
    if move := explanation.move:
        parts = [{"part": name, "amount": amount} for name, amount in move.parts.items()]
        title = f"Move since the close of {move.since}, at {move.last_pu}"
        yield title, _table([*parts, {"part": "total", "amount": move.change}])


def _inputs(inputs: Sequence[Input]) -> list[str]:
    seen: Counter[str] = Counter()
    fixings = [each for each in inputs if each.event["type"] == "fixing"]
    shown = [each for each in inputs if each.event["type"] != "fixing"]
    for each in sorted(fixings, key=lambda each: each.event["date"], reverse=True):
        seen[each.event["series"]] += 1
        if seen[each.event["series"]] <= _FIXINGS_SHOWN:
            shown.append(each)
    earlier = [
        printable(f"and {count - _FIXINGS_SHOWN:,} earlier fixings of {series}")
        for series, count in seen.items()
        if count > _FIXINGS_SHOWN
    ]
    return [*_table([_input_row(each) for each in shown]), *earlier]


def _input_row(used: Input) -> dict[str, Any]:
    event = dict(used.event)
    subject = next((event.pop(key) for key in _SUBJECTS if key in event), "")
    if "points" in event:
        event["points"] = len(event["points"])
    return {
        "event": event.pop("type"),
        "of": subject,
        "source": event.pop("source", ""),
        "time": event.pop("time", ""),
        "read at": f"{used.origin}:{used.offset}",
        "content": event,
    }
