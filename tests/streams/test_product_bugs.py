"""A bug in any hook of a family costs one instrument its price. Synthetic events."""

import asyncio

import pytest

from apreco.pricers import registry
from apreco.pricers.products.federal_bonds.family import FederalBonds
from apreco.schemas.events import PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Alert, Mark, Unpriced, Valuation
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.cli.workers import background_worker
from apreco.streams.engine.closing import digests
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_rows
from tests.support import close_of, closing, day, feed, ledger_of, position, quote, rows_in

EVE, TODAY = "2026-02-04", "2026-02-05"
BAD, GOOD = "LTN-2029-01-01", "LTN-2032-01-01"
BOOK = [position(None, "F", name, 10) for name in (BAD, GOOD, "PETR4")]
BOOK.append(PolicyChange(Policy(prices=PricePolicy(opening_funds=("F",)))))
OF_A_FAMILY = (
    *("waterfall", "resolve", "last_day", "underlying", "issuer", "groups", "checks", "checks_of"),
    *("remember", "payments", "quoted"),
)
OF_A_BLOCK = "price", "describe", "keep", "carried"


def market(date):
    rates = [closing(date, BAD, "rate", 13), closing(date, GOOD, "rate", 13.5)]
    return [*rates, closing(date, "PETR4", "price", 30)]


@pytest.fixture
def plant(monkeypatch):
    """Makes a hook of the federal bonds raise for `BAD` alone."""
    terms, resolve = registry.terms_of(BAD), FederalBonds().resolve

    def is_bad(given):
        if isinstance(given, list):
            return any(map(is_bad, given))
        return getattr(given, "terms", given) == terms

    def in_family(hook):
        sound = getattr(FederalBonds(), hook)
        monkeypatch.setattr(
            FederalBonds, hook, lambda self, x, *more: {}[1] if is_bad(x) else sound(x, *more)
        )

    def in_block(hook, when):
        def planted(self, instruments, market):
            block = resolve(instruments, market)
            sound = getattr(block, hook)

            def run(batch, *more):
                bad = is_bad([instruments[row] for row in getattr(batch, "rows", batch)])
                return {}[1] if bad and when(batch) else sound(batch, *more)

            setattr(block, hook, run)
            return block

        monkeypatch.setattr(FederalBonds, "resolve", planted)

    return lambda hook, when=lambda _: True: (
        in_block(hook, when) if hook in OF_A_BLOCK else in_family(hook)
    )


@pytest.mark.parametrize("hook", [*OF_A_FAMILY, *OF_A_BLOCK])
def test_a_close_goes_on_without_the_instrument_and_keeps_its_last_close(plant, hook):
    sound = close_of([*BOOK, *market(EVE), *market(TODAY)]).prices
    ledger = ledger_of([*BOOK, *market(EVE), *market(TODAY)])
    ledger.close(day(EVE))
    plant(hook)
    ledger.cycle()
    closed = ledger.close(day(TODAY))
    assert f"KeyError: 1, in {__name__}:" in closed.prices[BAD].reason
    assert (closed.prices[GOOD], closed.prices["PETR4"]) == (sound[GOOD], sound["PETR4"])
    assert ("unpriced", BAD) in [(each.rule, each.subject) for each in rows_in(closed, Alert)]
    assert rows_in(closed, Valuation)[0].unpriced == 1
    assert closed.carry.closes[BAD].date == day(EVE)


def test_a_bug_that_one_tick_meets_lasts_until_the_next(plant):
    plant("price", when=lambda batch: 14 in batch.values)
    ledger = ledger_of([*BOOK, quote(TODAY, GOOD, "rate", 13.5)])
    for second, (rate, kind) in enumerate([(13, Mark), (14, Unpriced), (13.1, Mark)]):
        feed(ledger, [quote(f"{TODAY} 10:00:0{second}", BAD, "rate", rate)])
        assert type({row.instrument: row for row in ledger.cycle().rows}[BAD]) is kind
        assert ledger.latest[GOOD].rate == 13.5


def test_a_bug_of_the_engine_is_not_hidden(monkeypatch):
    monkeypatch.setattr(digests, "digest", lambda *_: {}[1])
    with pytest.raises(KeyError):
        close_of([*BOOK, *market(TODAY)])


@pytest.mark.parametrize("hook", ["describe", "checks_of", "issuer"])
def test_a_worker_alerts_and_goes_on_whichever_agent_meets_the_bug(plant, hook, tmp_path):
    async def scenario():
        async with Journal(tmp_path) as log, asyncio.timeout(30):
            await log.create(topics.layout())
            await commands.publish(log, [*BOOK, *market(TODAY)])
            async with background_worker(log, Settings(scheduled=False), Observer()):
                while not any(x.subject == BAD for x in await rows(log, topics.ALERTS, Alert)):
                    await asyncio.sleep(0.01)
            return await rows(log, topics.MARKS, Mark | Unpriced)

    async def rows(log, topic, kind):
        return (await read_rows(log, topic, kind))[0]

    plant(hook)
    last = {row.instrument: type(row) for row in asyncio.run(scenario())}
    assert last == {BAD: Unpriced, GOOD: Mark, "PETR4": Mark}
