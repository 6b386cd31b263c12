"""The input files of the rows that time a whole command.

Each function writes its files and returns the commands: apreco's first, and then its peer's.
"""

import csv
import datetime as dt
import random
from itertools import chain
from operator import attrgetter

from apreco.schemas.base import at
from apreco.schemas.codec import encode
from apreco.schemas.events import Instrument, Quote
from apreco.schemas.terms import EquityOption
from apreco.streams.feeds import load
from benchmarks import large_book, synthetic
from benchmarks.timing import SCRIPTS, Command

OPTIONS, OPTIONS_ON_A_SHARE, BONDS, MIXED_BOOK = 20_000, 200, 20_000, 100_000
TWELVE_SESSIONS = "b3/cotahist/COTAHIST_A2023.ZIP"
ONE_SESSION = "b3/cotahist/COTAHIST_D04012016.TXT"
OPTION_TRADES = "b3/neg_trades/NEG_OPCOES_20160104.zip"
TRADES_DAY = dt.date(2016, 1, 4)


def options(setup):
    rng, events = random.Random(3), synthetic.curve_quotes(synthetic.OPENING)
    for number in range(setup.sized(OPTIONS // OPTIONS_ON_A_SHARE)):
        share = f"S{number:03}3"
        events.append(Quote(synthetic.OPENING, share, "price", synthetic.SPOT))
        events += chain.from_iterable(synthetic.options(share, OPTIONS_ON_A_SHARE, rng))
    path = _write(setup, "options", events)
    return [_apreco("close", path), Command((SCRIPTS / "quantlib_options.py", path))]


def bonds(setup):
    terms = [Instrument(each.id, each.terms) for each in synthetic.bonds(setup.sized(BONDS))]
    path = _write(setup, "bonds", [*synthetic.curve_quotes(synthetic.OPENING), *terms])
    return [_apreco("close", path), Command((SCRIPTS / "quantlib_bonds.py", path))]


def mixed(setup):
    size = setup.sized(MIXED_BOOK, large_book.GROUP)
    path = _write(setup, "mixed", chain(large_book.book(size), large_book.ticks(size // 10, size)))
    return _with_before(setup, _apreco("close", path))


def cotahist(setup):
    return _with_before(setup, _apreco("close", *_cotahist_files(setup)))


def reconcile(setup):
    return _with_before(setup, _apreco("reconcile", *_cotahist_files(setup)))


def trades(setup):
    """The file has only options' trades. Shares and DI1s stay all day at that day's close."""
    listed = [event for event, _ in load([setup.official(ONE_SESSION)])]
    dealt = sorted(
        (event for event, _ in load([setup.official(OPTION_TRADES)])), key=attrgetter("time")
    )
    terms = [each for each in listed if isinstance(each, Instrument)]
    shares = {each.terms.underlying for each in terms if isinstance(each.terms, EquityOption)}
    closes = [each for each in listed if isinstance(each, Quote) and each.symbol in shares]
    opening = [
        Quote(at(TRADES_DAY, dt.time(10)), each.symbol, each.field, each.value)
        for each in (*closes, *_settlements(setup, TRADES_DAY, TRADES_DAY))
        if each.field in ("price", "rate")
    ]
    paths = (
        _write(setup, "trades_opening", [*terms, *opening]),
        _write(setup, "trades", dealt[: setup.sized(len(dealt))]),
    )
    return _with_before(setup, Command((SCRIPTS / "trade_by_trade.py", *paths)))


def price(setup):
    ltn = _apreco("price", "LTN-2032-01-01", "--date", "2026-02-06", "--rate", "13.4954")
    return [ltn, Command(("-c", "import numpy"))]


WRITERS = {
    each.__name__: each for each in (options, bonds, mixed, cotahist, reconcile, trades, price)
}


def cotahist_name(setup):
    """A real file cannot be scaled down, so a small run takes a smaller one."""
    return TWELVE_SESSIONS if setup.scale >= 1 else ONE_SESSION


def _cotahist_files(setup):
    """With the DI1s of its days, without which no option has a volatility."""
    name = cotahist_name(setup)
    days = (TRADES_DAY,) * 2 if name == ONE_SESSION else (dt.date(2023, 1, 2), dt.date(2023, 1, 17))
    return setup.official(name), _write(setup, "cotahist_di1", _settlements(setup, *days))


def _settlements(setup, first, last):
    with setup.official("expected/di1_settlements.csv").open() as file:
        return [
            Quote(at(day, dt.time(18)), row["ticker"], "rate", float(row["rate"]), "B3", True)
            for row in csv.DictReader(file)
            if first <= (day := dt.date.fromisoformat(row["date"])) <= last
        ]


def _write(setup, name, events):
    path = setup.inputs / f"{name}.jsonl"
    with path.open("wb") as file:
        file.writelines(encode(event) + b"\n" for event in events)
    return path


def _apreco(*arguments):
    return Command(("-m", "apreco", *arguments, "--format", "jsonl"))


def _with_before(setup, command):
    return [command, command._replace(checkout=setup.before)] if setup.before else [command]
