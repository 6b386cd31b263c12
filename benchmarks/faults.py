"""A synthetic day on Apache Kafka, with processes killed along the way.

    python -m benchmarks.faults [--runs N] [--faults N] [--seed N] [--only FAULT...]

After each fault the marks must come to equal those of an engine that nothing disturbed. Each run
ends with a crash during the close, and must give that engine's digest and closing alerts.
The slow faults come last, each in a run of its own.
"""

import argparse
import json
import random
import resource
import signal
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import AsyncExitStack, ExitStack, suppress
from pathlib import Path

from apreco.schemas.codec import encode
from apreco.schemas.events import Entry, MarketEvent
from apreco.streams.agents.retry import persistently
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds.synthetic import TODAY, YESTERDAY, SyntheticMarket
from apreco.streams.log import commands, topics
from apreco.streams.log.base import LogUnavailable
from apreco.streams.log.broker import LocalBroker
from apreco.streams.log.kafka import KafkaLog
from benchmarks.cluster import PATIENCE, Client, ThreeBrokers, Worker, apreco, content, eventually
from benchmarks.kafka_admin import Admin

SESSION_TIMEOUT = 4
TICKS_PER_FAULT = 120


class Run:
    def __init__(self, broker, seed, stack):
        self.random = random.Random(seed)
        self.recoveries = defaultdict(list)
        self._broker, self._stack, self._prefix = broker, stack, f"faults-{seed}-"
        self._place = ["--broker", broker.address, "--prefix", self._prefix]
        self._admin, self._sent = Admin(broker.address, self._prefix), []
        self._client = stack.enter_context(Client(KafkaLog(broker.address, self._prefix)))
        self._market, self._undisturbed = SyntheticMarket(seed), Ledger()
        self._client.run(self._client.log.create(topics.layout()))
        self._workers = [self._start("pricing"), self._start("pricing")]
        self._control = self._start("control,valuation")

    def play(self, faults):
        self._send(self._market.history())
        self._client.run(commands.close_day(self._client.log, YESTERDAY))
        self._undisturbed.close(YESTERDAY)
        self._sent.clear()
        self._day = self._market.day(TICKS_PER_FAULT * (len(faults) + 1))
        self._settle()
        for fault in faults:
            self._tick(self.random.randrange(10, TICKS_PER_FAULT // 2))
            started = time.monotonic()
            fault(self)
            self._tick(TICKS_PER_FAULT // 2)
            self._await_marks()
            self.recoveries[fault.__name__].append(time.monotonic() - started)
            self._settle()
        for events in self._day:
            self._send(events)
        self._crash_during_close()
        self._verify()

    def kill_worker(self):
        self._workers.pop(self.random.randrange(len(self._workers))).kill()

    def add_worker(self):
        self._workers.append(self._start("pricing"))
        while not self._workers[-1].shard_count:  # Keep the load on until it has joined.
            self._send(self._recent)
            time.sleep(0.05)

    def kill_every_worker(self):
        while self._workers:
            self.kill_worker()
        self._workers.append(self._start("pricing"))

    def kill_control(self):
        self._control.kill()
        self._control = self._start("control,valuation").ready()

    def restart_broker(self):
        self._broker.kill()
        self._broker.start()

    def pause_worker(self):
        """It wakes with ticks to price, after another has published later ones of its shards."""
        for paused in list(self._workers):  # The leader, whichever it is, and another.
            others = [each for each in self._workers if each is not paused]
            paused.process.send_signal(signal.SIGSTOP)
            self._tick(TICKS_PER_FAULT // 8)
            self._await_shards(others)
            self._await_marks()
            rebalances = paused.said.count("ready: caught up")
            paused.process.send_signal(signal.SIGCONT)
            eventually(lambda p=paused, n=rebalances: p.said.count("ready: caught up") > n, "it")
            self._settle()

    def fill_disk(self):
        """A limit on the size of files fails the broker's writes, as a full disk does."""
        resource.prlimit(self._broker.pid, resource.RLIMIT_FSIZE, (1, 1))
        with suppress(LogUnavailable):
            self._client.run(commands.publish(self._client.log, self._recent))
        eventually(lambda: self._broker.pid is None, "the broker to stop, as Kafka does")
        self._broker.start()

    def open_transaction(self):
        """No close is made while it hides ticks, and they count once it commits."""
        hidden = [x for _ in range(10) for x in next(self._day)]
        self._send([x for x in hidden if not isinstance(x, MarketEvent)])
        records = topics.event_records(hidden)[topics.TICKS]
        run, held = self._client.run, AsyncExitStack()
        run(held.enter_async_context(self._admin.transaction(topics.TICKS, records)))
        self._tick(10)
        refused = apreco("close", *self._place, "--date", TODAY, "--timeout", 4)
        assert (refused.returncode, "open transaction" in refused.stderr) == (2, True), refused
        run(held.aclose())
        self._count(hidden)

    def recreate_topic(self):
        """Even a worker that sleeps until the topic is longer than before must stop and say why."""
        everyone, log = [*self._workers, self._control], self._client.log
        self._await_marks()
        length = self._client.count(topics.TICKS)
        everyone[0].process.send_signal(signal.SIGSTOP)
        self._client.run(self._admin.delete(topics.TICKS))
        self._persist(lambda: log.create(topics.layout()))
        again = topics.event_records(self._sent)[topics.TICKS]
        empty = [(None, b"[]")] * length * topics.DEFAULT_PARTITIONS
        self._persist(lambda: log.append(topics.TICKS, again + empty))
        everyone[0].process.send_signal(signal.SIGCONT)
        for worker in everyone:
            assert worker.process.wait(PATIENCE) == 2, worker.said
            assert "apreco restore" in worker.said, worker.said
        restored = apreco("restore", *self._place, "--accept-loss")
        assert restored.returncode == 0, restored
        self._workers = [self._start("pricing"), self._start("pricing")]
        self._control = self._start("control,valuation")

    def lose_leader(self):
        """Of three brokers. It stays away to the end of the run."""
        assert self._client.run(self._client.log.risks(topics.layout())) == []
        self._broker.nodes[self._client.run(self._admin.leader(topics.COMMANDS))].kill()

    def _crash_during_close(self):
        """One worker has reported its shards and another never will; then all of them die."""
        frozen = self._workers[self.random.randrange(len(self._workers))]
        frozen.process.send_signal(signal.SIGSTOP)
        self._persist(lambda: commands.ask_close(self._client.log, TODAY))
        eventually(lambda: self._closes("shard"), "the first shard reports")
        started = time.monotonic()
        self.kill_every_worker()
        eventually(lambda: self._closes("close"), self._diagnosis)
        self.recoveries["crash_during_close"].append(time.monotonic() - started)

    def _verify(self):
        closed = self._undisturbed.close(TODAY)
        expected = [json.loads(encode(row)) for row in closed.rows]
        for close in self._closes("close"):
            assert (close["digest"], close["revision"]) == (closed.digest, 1), close
            assert close["book_digest"] == closed.book_digest, close
        assert {row["shard"] for row in self._closes("shard")} == set(range(8))
        published = self._client.latest(topics.CLOSING_ROWS).values()
        published = [row for row in published if row["date"] == str(TODAY)]
        assert _sorted(published) == _sorted(expected)
        alerts = {row["id"] for row in expected if row["type"] == "alert"}
        assert alerts, "a day with no closing alert would prove nothing of them"
        eventually(lambda: self._open_alerts() == alerts, lambda: f"{self._open_alerts()} {alerts}")
        self._await_marks()
        for topic in (topics.MARKS, topics.ALERTS, topics.LIQUIDITY, topics.VALUATIONS):
            assert self._client.rows(topic), topic
            assert self._client.versions_gone_back(topic) == []

    def _start(self, agent):
        options = ["--agents", agent, "--session-timeout", SESSION_TIMEOUT]
        return self._stack.enter_context(Worker(*self._place, *options, "--checkpoint-every", 150))

    def _settle(self):
        """Two or three workers that share all the shards, before the next fault."""
        while len(self._workers) < 2:
            self._workers.append(self._start("pricing"))
        while len(self._workers) > 3:
            assert self._workers.pop(0).stop() == 0

        self._await_shards(self._workers)
        self._control.ready()

    def _await_shards(self, workers):
        def is_settled():
            counts = [worker.shard_count for worker in workers]
            return all(counts) and sum(counts) == topics.DEFAULT_PARTITIONS

        eventually(is_settled, self._diagnosis)

    def _tick(self, count):
        for _ in range(count):
            self._send(next(self._day))

    def _send(self, events):
        self._recent = events
        self._persist(lambda: commands.publish(self._client.log, events))
        self._count(events)

    def _count(self, events):
        self._sent += events
        for event in events:
            self._undisturbed.apply(Entry(event, ("undisturbed", 0)))

    def _persist(self, call):
        self._client.run(persistently(call))

    def _await_marks(self):
        self._undisturbed.cycle()
        expected = {k: content(json.loads(encode(r))) for k, r in self._undisturbed.latest.items()}

        def wrong():
            marks = self._client.latest(topics.MARKS)
            return [key for key, row in expected.items() if content(marks.get(key, {})) != row]

        eventually(lambda: not wrong(), lambda: f"the marks of {wrong()}\n{self._diagnosis()}")

    def _closes(self, kind):
        rows = self._client.rows(topics.CLOSES)
        return [row for row in rows if row["type"] == kind and row["date"] == str(TODAY)]

    def _open_alerts(self):
        alerts = self._client.latest(topics.ALERTS)
        return {key for key, row in alerts.items() if row["state"] == "open"}

    def _diagnosis(self):
        return "\n---\n".join(worker.said for worker in (*self._workers, self._control))


FAULTS = (Run.kill_worker, Run.add_worker, Run.kill_control, Run.restart_broker)
SLOW_FAULTS = (
    Run.pause_worker,
    Run.fill_disk,
    Run.open_transaction,
    Run.recreate_topic,
    Run.lose_leader,
)


def _sorted(rows):
    return sorted(json.dumps(content(row), sort_keys=True) for row in rows)


def run(broker, seed, count):
    """Every kind of fault before any comes twice. Returns the seconds that recoveries took."""
    with ExitStack() as stack:
        one = Run(broker, seed, stack)
        faults = one.random.sample(FAULTS, len(FAULTS))
        faults += one.random.choices(
            [*FAULTS, Run.kill_every_worker], k=max(count - len(faults), 0)
        )
        one.play(faults[:count])
        return one.recoveries


def run_alone(fault, seed):
    kafka = ThreeBrokers if fault is Run.lose_leader else LocalBroker
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        one = Run(stack.enter_context(kafka(folder)), seed, stack)
        one.play([fault])
        return one.recoveries[fault.__name__]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=4)
    parser.add_argument("--faults", type=int, default=9, help="in a run, before the last crash")
    parser.add_argument("--seed", type=int, default=1)
    slow = {fault.__name__: fault for fault in SLOW_FAULTS}
    parser.add_argument("--only", nargs="+", choices=slow, help="these slow faults, and no others")
    options = parser.parse_args()
    recoveries = defaultdict(list)
    if not options.only:
        with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder)) as broker:
            for seed in range(options.seed, options.seed + options.runs):
                for fault, seconds in run(broker, seed, options.faults).items():
                    recoveries[fault] += seconds
                print(f"seed {seed}: the undisturbed digest", flush=True)
    for name in options.only or slow:
        recoveries[name] = run_alone(slow[name], options.seed)
        print(f"{name}: the undisturbed digest", flush=True)
    print(f"\n{'fault':<20} {'survived':>8} {'median s':>9} {'worst s':>8}")
    for fault, seconds in sorted(recoveries.items()):
        print(
            f"{fault:<20} {len(seconds):>8} {statistics.median(seconds):>9.1f} {max(seconds):>8.1f}"
        )


if __name__ == "__main__":
    main()
