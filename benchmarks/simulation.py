"""Four synthetic days on a journal, under seeded schedules of crashes, repeats and slips.

    python -m benchmarks.simulation [--schedules N] [--seed N]

The real agents, schedule and journal run in one process, step by step, on a simulated clock. A
crash cuts an append short. Every day must end on the `book_digest` of an engine that nothing
disturbed, and one is replayed; or the schedule must end on a refusal that names its cause.
"""

import argparse
import asyncio
import datetime as dt
import io
import logging
import random
import tempfile
import time
from collections import Counter
from concurrent.futures import Executor, Future
from contextlib import contextmanager, redirect_stderr
from functools import cache
from pathlib import Path
from unittest.mock import patch

from msgspec.structs import replace

from apreco.pricers.products.federal_bonds.family import FederalBonds
from apreco.schemas.base import at
from apreco.schemas.events import Entry, Fund, Position, Quote
from apreco.schemas.rows import Reject, Unpriced
from apreco.streams import offline
from apreco.streams.agents.pricing import PricingAgent
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.cli import log_closing, receipts
from apreco.streams.cli.options import Refused
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds.loading import Files
from apreco.streams.log import checkpoints, commands, replay, topics
from apreco.streams.log.follower import Polled
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import read_rows

DAYS = [dt.date(2026, 2, number) for number in (3, 4, 5, 6)]
HOURS = dt.time(11), dt.time(17, 50)
"""At which the day's events arrive."""
CUTOFF, EVENING = dt.time(18), dt.time(20)
BOND = "LTN-2029-01-01"
QUOTED = {"AAAA3": ("price", 30), "BBBB4": ("price", 12), BOND: ("rate", 13)}
BOOK = [Position(f, x, 1000.0, source="book") for f in "FG" for x in QUOTED] + [Fund("F", 500.0)]
STORIES = 20
UNDISTURBED = "the undisturbed book_digest"
BUG = "a bug in apreco"
MISSED = "was missed"


@cache
def story(number):
    """The events of each day and hour, and each day's close on an engine that reads them once."""
    rng, events = random.Random(number), {}
    for day in DAYS:
        for hour in HOURS:
            times = [at(day, hour) - dt.timedelta(seconds=n) for n in rng.sample(range(600), 9)]
            events[day, hour] = [
                Quote(times.pop(), symbol, field, round(usual * rng.uniform(0.99, 1.01), 2))
                for symbol, (field, usual) in 2 * list(QUOTED.items())
            ]
            for n, when in enumerate(times):
                trade = {"change": float(rng.randint(1, 90)), "id": f"{day} {hour} {n}"}
                fund, name = rng.choice("FG"), rng.choice(list(QUOTED))
                events[day, hour].append(Position(fund, name, time=when, **trade))
    everything = [*BOOK, *(each for batch in events.values() for each in batch)]
    ledger = Ledger(entries=[Entry(each, ("story", 0)) for each in everything])
    return events, {day: ledger.close(day, at(day, CUTOFF)) for day in DAYS}


class Crash(BaseException):
    """Nothing of the product may catch it."""


class NoThread(Executor):
    """Threads would double the cost, and a seed would not give the same schedule twice."""

    def submit(self, work, *arguments):
        (done := Future()).set_result(work(*arguments))
        return done

    @staticmethod
    async def run(work, *arguments):
        return work(*arguments)


class DoomedJournal(Journal):
    """The workers' view of the log. One append stores only some of its records, and is the last."""

    def __init__(self, folder, rng):
        super().__init__(folder)
        self.rng, self.appends_left = rng, None

    async def append(self, topic, records):
        if self.appends_left is not None:
            self.appends_left -= 1
            if self.appends_left == 0:
                await super().append(topic, records[: self.rng.randint(0, len(records))])
            if self.appends_left <= 0:
                raise Crash
        await super().append(topic, records)


class Simulation:
    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.events, self.expected = story(seed % STORIES)
        self.log, self.workers_log = Journal(folder), DoomedJournal(folder, rng)
        self.now, self.said = at(DAYS[0], dt.time(9)), io.StringIO()
        self.workers, self.shards = [], rng.choice([1, 1, 1, 2])
        self.faults, self.early = Counter(), {}
        """`early` is where the commands ended after the last close that came too early."""
        self.sent, self.delayed, self.future_ticks = [], [], 0
        self.reuses_ids, self.has_bug = self.happens("trade ids start again each day", 0.3), False

    def happens(self, fault, chance):
        self.faults[fault] += (does := self.rng.random() < chance)
        return does

    async def play(self):
        async with self.log, self.workers_log:
            await self.log.create(topics.layout())
            try:
                await self.days()
            finally:
                await self.kill()
            return await self.outcome()

    async def days(self):
        await self.work()
        await self.live(DAYS[0])
        if self.happens("an outage of two days", 0.2):
            await self.outage()
        else:
            await self.live(DAYS[1])
            await self.live(DAYS[2])
        await self.live(DAYS[3])

    async def live(self, day):
        for hour in HOURS:
            self.now = at(day, hour)
            await self.deliver(day, hour)
            await self.work()
            await self.slip(day)
        self.has_bug &= day == DAYS[-1] and self.rng.random() < 0.5  # Or a mended release came.
        self.now = at(day, EVENING)
        await self.wait_for_close(day)

    async def deliver(self, day, hour):
        """In any order. Some come hours late, and some again, even after their day's close."""
        rng, batch = self.rng, [*self.delayed, *self.events[day, hour]]
        if self.reuses_ids:
            batch = [replace(x, id=x.id[-10:]) if type(x) is Position else x for x in batch]
        rng.shuffle(batch)
        late = rng.randint(1, 4) if hour != HOURS[-1] and self.happens("a delay", 0.5) else 0
        self.delayed, batch = batch[:late], batch[late:]
        self.sent += batch
        if self.happens("repeats", 0.5):
            batch += rng.choices(self.sent, k=4)
        await commands.publish(self.log, batch)

    async def slip(self, day):
        rng = self.rng
        if self.happens("a tick from the future", 0.1):
            later = rng.choice([dt.timedelta(0), dt.timedelta(days=1), dt.timedelta(days=3640)])
            tick = Quote(at(day, dt.time(17, 59)) + later, "AAAA3", "price", 31.0)
            await commands.publish(self.log, [tick])
            self.future_ticks += 1
        if self.happens("a close with no date, too early", 0.1):
            try:
                await self.close(None)
            except Refused:
                self.faults["  refused: still trading"] += 1
        if self.happens("a close with a date, too early", 0.04) and MISSED not in self.told():
            await self.close(day)
            self.early = await self.log.ends([topics.COMMANDS])
        if self.happens("a checkpoint during the day", 0.1):
            await checkpoints.store(self.log, "intraday/0", self.workers[0].follower.pack())
        if self.happens("a restart with the book", 0.1):
            await self.kill()
        if self.happens("a bug in a product", 0.05):
            self.has_bug = True
            await self.kill()

    async def outage(self):
        """The feed goes on meanwhile, or its files come only once the service is back."""
        await self.kill()
        is_fed = self.rng.random() < 0.5
        missed = [(day, hour) for day in DAYS[1:3] for hour in HOURS]
        for day, hour in missed if is_fed else missed[:1]:
            self.now = at(day, hour)
            await self.deliver(day, hour)
        self.now = at(DAYS[3], dt.time(9, 30))
        await self.wait_for_close(DAYS[2])
        for day, hour in () if is_fed else missed[1:]:
            await self.deliver(day, hour)
        if f"apreco close --date {DAYS[1]}" in self.told() and self.rng.random() < 0.8:
            await self.close(DAYS[1])
            await self.wait_for_close(DAYS[2])
            self.said.truncate(0)

    async def close(self, day):
        day = log_closing.day_to_close(day, self.workers[0].follower.ledger)
        await commands.ask_close(self.log, day, at(day, CUTOFF))

    async def wait_for_close(self, day):
        """Long enough for a schedule that has just started, or whose command was lost."""
        for _ in range(5):
            await self.work()
            last = self.workers[0].follower.close
            if last and last.date == day and not self.early.items() & last.offsets.items():
                return
            self.now += dt.timedelta(minutes=6)

    async def work(self):
        """Until the workers have nothing left to do, starting them again after a crash."""
        if self.faults["crashes"] < 3 and self.rng.random() < 0.15:
            self.workers_log.appends_left = self.rng.randint(1, 8)
        while True:
            try:
                self.workers = self.workers or await self.start()
                await self.step()
                await self.workers[0].keep_schedule(self.now)
                if self.ends != await self.log.ends(topics.INPUTS):
                    await self.step()
                self.workers_log.appends_left = None
                return
            except Crash:
                self.faults["crashes"] += 1
                await self.kill()

    async def start(self):
        """As `apreco run book.csv` does."""
        book = [Entry(each, ("book.csv", line)) for line, each in enumerate(BOOK)]
        files = Files(tables={"book.csv"})
        await receipts.publish_once(self.workers_log, offline.Loaded(book, {}, files))
        settings = Settings(scheduled=False)  # `work` keeps the schedule, on its own clock.
        workers = []
        for shard in range(self.shards):
            workers.append(PricingAgent(self.workers_log, settings, self.shards, Observer()))
            await workers[-1].recover()
            workers[-1].assign(frozenset({shard}))
        return workers

    async def step(self):
        self.ends = await self.log.ends(topics.INPUTS)
        for worker in reversed(self.workers):
            await worker.step(Polled(self.ends, self.ends, {}))
            await worker.flush()
        if self.rng.random() < 0.15:  # They may lag behind pricing, and no close waits for them.
            await self.workers[0].control.step()
            await self.workers[0].valuation.step()

    async def kill(self):
        for worker in self.workers:
            await worker.cancel()
        self.workers, self.workers_log.appends_left = [], None

    def told(self):
        return self.said.getvalue()

    async def outcome(self):
        closes = {each.date: each for each in await replay.closes_in(self.log)}
        rejects, _ = await read_rows(self.log, topics.REJECTS, Reject)
        named = {each.offset for each in rejects if "is in the future" in each.reason}
        assert len(named) == self.future_ticks, "a tick from the future passed in silence"
        assert list(closes) == DAYS[: len(closes)], f"only these have a close: {list(closes)}"
        day = self.rng.choice(list(closes))
        if day == DAYS[-1] or not self.has_bug:  # An earlier release made the others.
            replayed = await (await replay.recorded(self.log, day)).follow()
            assert replayed.closed.book_digest == closes[day].book_digest, f"{day} replays apart"
        for day, close in closes.items():
            if day == DAYS[-1] and self.has_bug:
                rows, _ = await read_rows(self.log, topics.CLOSING_ROWS, Unpriced)
                [row] = {each for each in rows if each.version == close.version}
                assert (row.instrument, row.reason[: len(BUG)]) == (BOND, BUG), row
                return f"refused: {BUG} leaves {BOND} unpriced"
            assert close.book_digest == self.expected[day].book_digest, f"{day} has another digest"
        if len(closes) == len(DAYS):
            return UNDISTURBED
        assert f"{DAYS[len(closes)]} {MISSED}" in self.told(), "a day was left open in silence"
        return f"refused: a day {MISSED}, and nobody closed it"

    @contextmanager
    def surroundings(self):
        sound, handler = FederalBonds.issuer, logging.StreamHandler(self.said)
        logger = logging.getLogger("apreco")
        with (
            patch("asyncio.to_thread", NoThread.run),
            patch("apreco.streams.log.journal.ThreadPoolExecutor", lambda *_: NoThread()),
            patch("os.fsync", lambda _: None),
            patch("time.time", lambda: self.now.timestamp()),
            patch.object(log_closing, "_now", lambda: self.now),
            patch.object(FederalBonds, "issuer", lambda *x: {}[0] if self.has_bug else sound(*x)),
            patch.object(logger, "handlers", [handler]),
            patch.object(logger, "propagate", False),
            redirect_stderr(io.StringIO()),
        ):
            yield


def run(seeds):
    """How many schedules ended on each outcome, and how often each fault struck."""
    outcomes, faults = Counter(), Counter()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            simulation = Simulation(seed, Path(folder))
            try:
                with simulation.surroundings():
                    outcomes[asyncio.run(simulation.play())] += 1
            except Exception as error:
                error.add_note(f"python -m benchmarks.simulation --schedules 1 --seed {seed}")
                raise
            faults += simulation.faults
    return outcomes, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--schedules", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first schedule")
    options = parser.parse_args()
    outcomes, faults = run(range(options.seed, options.seed + options.schedules))
    for title, counts in (("Fault", faults), ("Ended on", outcomes)):
        print(title, *(f"{count:>7,}  {name}" for name, count in counts.items()), "", sep="\n")
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
