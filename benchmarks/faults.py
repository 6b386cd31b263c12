"""A synthetic day on Apache Kafka, with processes killed along the way.

    python -m benchmarks.faults [--runs N] [--faults N] [--seed N]

After each fault the marks must come to equal those of an engine that nothing disturbed. Each run
ends with a crash during the close, and must give that engine's digest and closing alerts.
"""

import argparse
import json
import random
import signal
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from apreco.schemas.codec import encode
from apreco.schemas.events import Entry
from apreco.streams.agents.retry import persistently
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds.synthetic import TODAY, YESTERDAY, SyntheticMarket
from apreco.streams.log import commands, topics
from apreco.streams.log.broker import LocalBroker
from apreco.streams.log.kafka import KafkaLog
from benchmarks.cluster import Client, Worker, content, eventually

SESSION_TIMEOUT = 4
TICKS_PER_FAULT = 120


class Run:
    def __init__(self, broker, seed, stack):
        self.random = random.Random(seed)
        self.recoveries = defaultdict(list)
        self._broker, self._stack, self._prefix = broker, stack, f"faults-{seed}-"
        self._client = stack.enter_context(Client(KafkaLog(broker.address, self._prefix)))
        self._market, self._undisturbed = SyntheticMarket(seed), Ledger()
        self._client.run(self._client.log.create(topics.layout()))
        self._workers = [self._start("pricing"), self._start("pricing")]
        self._control = self._start("control,valuation")

    def play(self, faults):
        self._send(self._market.history())
        self._client.run(commands.close_day(self._client.log, YESTERDAY))
        self._undisturbed.close(YESTERDAY)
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
        place = ["--broker", self._broker.address, "--prefix", self._prefix]
        return self._stack.enter_context(Worker(*place, *options, "--checkpoint-every", 150))

    def _settle(self):
        """Two or three workers that share all the shards, before the next fault."""
        while len(self._workers) < 2:
            self._workers.append(self._start("pricing"))
        while len(self._workers) > 3:
            assert self._workers.pop(0).stop() == 0

        def is_settled():
            counts = [worker.shard_count for worker in self._workers]
            return all(counts) and sum(counts) == topics.DEFAULT_PARTITIONS

        eventually(is_settled, self._diagnosis)
        self._control.ready()

    def _tick(self, count):
        for _ in range(count):
            self._send(next(self._day))

    def _send(self, events):
        self._recent = events
        self._persist(lambda: commands.publish(self._client.log, events))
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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=4)
    parser.add_argument("--faults", type=int, default=9, help="in a run, before the last crash")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    recoveries = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder)) as broker:
        for seed in range(options.seed, options.seed + options.runs):
            for fault, seconds in run(broker, seed, options.faults).items():
                recoveries[fault] += seconds
            print(f"seed {seed}: the undisturbed digest", flush=True)
    print(f"\n{'fault':<20} {'survived':>8} {'median s':>9} {'worst s':>8}")
    for fault, seconds in sorted(recoveries.items()):
        print(
            f"{fault:<20} {len(seconds):>8} {statistics.median(seconds):>9.1f} {max(seconds):>8.1f}"
        )


if __name__ == "__main__":
    main()
