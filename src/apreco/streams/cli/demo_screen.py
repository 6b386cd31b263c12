"""The demo on the screen: live panels on a terminal, and a line for each tick elsewhere."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from apreco.schemas.events import Event, Quote, Trade
from apreco.schemas.rows import Alert, Close, ClosingRow, Liquidity, Mark, Priced, Valuation
from apreco.streams.agents.settings import Observer
from apreco.streams.cli.output import Format, write_rows
from apreco.streams.engine.ledger import Cycle
from apreco.streams.feeds.synthetic import TODAY

_TITLE = "apreco demo: every name and number is synthetic"
_LINES_OF_ALERTS, _LINES_OF_TICKS, _LINES_OF_FRAME = 4, 5, 8


class DemoScreen(Observer):
    def __init__(self) -> None:
        self._console = Console(markup=False, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False)
        self._waiting: list[Event] = []
        self._marks: dict[str, tuple[Mark, float]] = {}
        """With its last change, the latest to change coming last."""
        self._ticks: deque[str] = deque(maxlen=_LINES_OF_TICKS)
        self._alerts: deque[Text] = deque(maxlen=_LINES_OF_ALERTS)
        self._cycles = self._repriced = self._book = 0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        else:
            print(_TITLE, flush=True)
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def sent(self, events: Sequence[Event]) -> None:
        self._waiting += events

    def cycled(self, cycle: Cycle, events: int, latest: Mapping[str, Priced]) -> None:
        marks = [row for row in cycle.rows if isinstance(row, Mark)]
        for mark in marks:
            before, _ = self._marks.pop(mark.instrument, (mark, 0.0))
            self._marks[mark.instrument] = (mark, mark.pu - before.pu)
        taken, self._waiting = self._waiting[:events], self._waiting[events:]
        if not taken or cycle.day is None or cycle.day.date != TODAY:
            return
        self._cycles += 1
        self._repriced, self._book = self._repriced + cycle.repriced, len(latest)
        line = (
            f"{cycle.day.now:%H:%M:%S}  {_name(taken):<26} repriced {cycle.repriced:>3} "
            f"of {self._book}, republished {len(cycle.marks) + len(cycle.others):>3}"
        )
        self._ticks.append(line)
        self._show(line + "".join(f"  {mark.instrument} {mark.pu}" for mark in marks[:1]))

    def controlled(self, rows: Sequence[Alert | Liquidity]) -> None:
        for alert in rows:
            if isinstance(alert, Alert) and alert.date == TODAY:
                line = f"ALERT {alert.state} {alert.rule}: {alert.message}"
                style = "bold red" if alert.state == "open" else "dim"
                self._alerts.append(Text(line, style, no_wrap=True, overflow="ellipsis"))
                self._show(line)

    def summarise(self, close: Close, rows: Sequence[ClosingRow]) -> None:
        print(f"\nOn average a cycle repriced {self._average:.1f} of {self._book} instruments.\n")
        write_rows([*(row for row in rows if isinstance(row, Valuation)), close], Format.TABLE)

    @property
    def _average(self) -> float:
        return self._repriced / max(self._cycles, 1)

    def _show(self, line: str) -> None:
        if self._console.is_terminal:
            self._live.update(self._panels(), refresh=self._cycles % 2 == 0)
        else:
            print(line, flush=True)

    def _panels(self) -> RenderableType:
        marks = Table("instrument", box=None, header_style="bold", pad_edge=False)
        for name in ("PU", "change", "rate or vol"):
            marks.add_column(name, justify="right", min_width=11)
        marks.add_column("source", no_wrap=True)
        room = self._console.height - _LINES_OF_ALERTS - _LINES_OF_TICKS - _LINES_OF_FRAME
        for mark, change in list(self._marks.values())[::-1][: max(room, 3)]:
            level = mark.vol if mark.rate is None else mark.rate
            marks.add_row(
                Text(f"{mark.instrument:<17}"),
                f"{mark.pu:,.6f}",
                Text(f"{change:+.6f}", "red" if change < 0 else "green"),
                "" if level is None else f"{level:.4f}%",
                mark.source,
            )
        average = f"Ticks: {self._average:.1f} of {self._book} instruments repriced on average"
        return Group(
            Text(f"{_TITLE}. Ctrl-C closes the day.", "bold"),
            Text(f"\n{average}", "bold"),
            Text("\n".join(self._ticks), no_wrap=True),
            Text("\nAlerts", "bold"),
            *self._alerts,
            Text(),
            marks,
        )


def _name(events: Sequence[Event]) -> str:
    match events:
        case [Quote() as quote]:
            return f"{quote.symbol} {quote.value:g}"
        case [Trade() as trade]:
            return f"{trade.symbol} {trade.price:.2f}"
        case _:
            return f"{len(events)} events"
