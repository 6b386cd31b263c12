"""Ticks turned into marks each second, on Apache Kafka, against a plain Faust agent.

The ticks are rates of 1,000 synthetic coupon bonds, one to a record. apreco is one real process of
`apreco run --agents pricing`, with its default checkpoints. The peer is one Faust agent on uvloop,
with raw bytes and orjson, that prices each tick with QuantLib on precomputed business days and
sends a mark of four fields.

Each side, once warm, is paused while a backlog is written to its topic, so that no producer takes
its cores. The clock runs from resuming it to the timestamp of its last mark, and every bond's last
PU must agree between the sides. apreco gets 600,000 ticks and the peer the last 12,000 of them.

**The sides do not publish as many marks.** The peer sends one for each tick. apreco reads and
validates every tick, but prices a bond once in a cycle, from its latest; the first row's name
says how many marks that left. The second row has no conflation: the backlog is one tick for each
of 10,000 bonds, so apreco too sends a mark for every tick.
"""

import random
import signal
from datetime import timedelta
from itertools import count
from time import time

import orjson

from apreco.schemas.events import Instrument, Quote
from apreco.streams.log import commands, topics
from apreco.streams.log.kafka import KafkaLog
from apreco.streams.log.ranges import read_range
from benchmarks import peers, synthetic
from benchmarks.cluster import Client, Worker, eventually, temporary_broker
from benchmarks.measure import Measure
from benchmarks.synthetic import OPENING, PU_TOLERANCE
from benchmarks.timing import require_agreement

OUR_TICKS, PEER_TICKS, ALL_BONDS = 600_000, 12_000, 10_000


class Feed:
    """Rounds of one tick for each bond. A bond's rate never repeats, so it names the tick."""

    def __init__(self):
        self._random, self._rounds, self._ticks = random.Random(5), count(1), count()

    def rounds(self, bonds, how_many):
        for _ in range(how_many):
            step = next(self._rounds) / 10_000
            for bond in self._random.sample(bonds, len(bonds)):
                moment = OPENING + timedelta(microseconds=100 * next(self._ticks))
                yield Quote(moment, bond.id, "rate", round(bond.closing_rate + step, 4), "B3")


class Side:
    def __init__(self, client, process):
        self._client, self._process, self._offsets = client, process, {}
        self.latest = {}

    def warm(self, ticks):
        self._client.run(commands.publish(self._client.log, ticks))
        self._await_marks(ticks)

    def drain(self, ticks):
        """Ticks a second, and how many marks they gave."""
        records = topics.event_records(ticks)[topics.TICKS]
        self._process.send_signal(signal.SIGSTOP)
        self._client.run(self._client.log.append(topics.TICKS, records))
        start = time()
        self._process.send_signal(signal.SIGCONT)
        stamps = self._await_marks(ticks)
        return len(ticks) / (max(stamps) - start), len(stamps)

    def _await_marks(self, ticks):
        """The marks are read only once they have stopped coming, to leave the cores alone."""
        last, stamps, log = {tick.symbol: tick.value for tick in ticks}, [], self._client.log
        seen = {}

        async def is_done():
            ends, before = await log.ends([topics.MARKS]), dict(seen)
            seen.update(ends)
            if ends != before:
                return False
            async for _, records in read_range(log, self._offsets, ends):
                stamps.extend(each.timestamp for each in records)
                self.latest.update((r.key.decode(), orjson.loads(r.value)) for r in records)
            self._offsets = ends
            return all(self.latest.get(bond, {}).get("rate") == at for bond, at in last.items())

        eventually(lambda: self._client.run(is_done()), "every bond's last mark", pause=0.3)
        return stamps


def rows(address, setup):
    feed, ticked = Feed(), synthetic.bonds(peers.TICKED_BONDS)
    others = [
        bond._replace(id=f"OTHER{bond.id}") for bond in synthetic.bonds(setup.sized(ALL_BONDS))
    ]
    warming = list(feed.rounds(ticked, 2))
    ticks = list(feed.rounds(ticked, setup.sized(OUR_TICKS // len(ticked))))

    with Client(KafkaLog(address, "faust-")) as client:
        client.run(client.log.create(topics.layout()))
        with peers.running("faust", address, "faust-") as process:
            peer = Side(client, process)
            peer.warm(warming)
            theirs, _ = peer.drain(ticks[-setup.sized(PEER_TICKS, len(ticked)) :])

    arguments = "--broker", address, "--prefix", "apreco-", "--agents", "pricing", "--no-schedule"
    with Client(KafkaLog(address, "apreco-")) as client, Worker(*arguments) as worker:
        worker.ready()
        side = Side(client, worker.process)
        client.run(commands.publish(client.log, [Instrument(b.id, b.terms) for b in ticked]))
        side.warm(warming)
        ours, marks = side.drain(ticks)
        pus = ([each.latest[bond.id]["pu"] for bond in ticked] for each in (side, peer))
        require_agreement("PUs", *pus, PU_TOLERANCE)
        client.run(commands.publish(client.log, [Instrument(b.id, b.terms) for b in others]))
        side.warm(list(feed.rounds(others, 1)))
        unconflated = sorted(side.drain(list(feed.rounds(others, 1)))[0] for _ in range(3))[1]

    def row(name, rate, target=None):
        against = "a Faust agent with QuantLib, a mark for each tick"
        return Measure(name, against, rate, theirs, "ticks a second", rate / theirs, target)

    return [
        row(f"Tick to mark, sustained, conflated to a mark in {len(ticks) / marks:.0f}", ours, 25),
        row("The same, with a mark for each tick", unconflated),
    ]


def measure(setup):
    with temporary_broker() as address:
        return rows(address, setup)
