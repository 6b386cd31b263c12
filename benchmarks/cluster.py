"""Real `apreco` processes, and a plain consumer of what they publish."""

import asyncio
import json
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from apreco.streams.log.broker import LocalBroker
from apreco.streams.log.ranges import read_range

APRECO = [sys.executable, "-m", "apreco"]
PATIENCE, LONG_PATIENCE = 120, 1800


def apreco(*arguments, **options):
    command = [*APRECO, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def rows_of(result):
    """Of a command that was run with `--format jsonl`."""
    return [json.loads(line) for line in result.stdout.splitlines()]


def eventually(attempt, what, pause=0.05, patience=PATIENCE):
    """The first result that is true."""
    deadline = time.monotonic() + patience
    while not (result := attempt()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(pause)
    return result


@contextmanager
def temporary_broker():
    """The address of an empty Apache Kafka."""
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder)) as broker:
        yield broker.address
        broker.kill()


class ThreeBrokers:
    """An Apache Kafka on loopback whose three nodes are brokers and controllers."""

    def __init__(self, folder):
        with ExitStack() as held:
            sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(6)]
            ports = [each.getsockname()[1] for each in sockets]
        controllers = {node: f"127.0.0.1:{ports[node + 2]}" for node in (1, 2, 3)}
        self.nodes = {}
        for node, controller in controllers.items():
            port = ports[node - 1]
            settings = {
                "node.id": node,
                "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://{controller}",
                "controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in controllers.items()),
                "offsets.topic.replication.factor": 3,
                "broker.session.timeout.ms": 9000,  # Kafka's default.
            }
            same_cluster = ["--cluster-id=apreco-three-brokers-A"]
            self.nodes[node] = LocalBroker(
                folder / str(node), port, settings=settings, format_options=same_cluster
            )
        self.address = ",".join(each.address for each in self.nodes.values())

    def __enter__(self):
        with ThreadPoolExecutor() as pool:  # None is ready until most are.
            list(pool.map(LocalBroker.start, self.nodes.values()))
        return self

    def __exit__(self, *exception):
        for each in self.nodes.values():
            each.kill()


class Worker:
    """`apreco run` as a process of its own."""

    def __init__(self, *arguments, **options):
        self._said = tempfile.NamedTemporaryFile("r")  # noqa: SIM115
        command = [*APRECO, "run", *map(str, arguments)]
        with open(self._said.name, "a") as stderr:  # noqa: PTH123
            self.process = subprocess.Popen(command, stderr=stderr, **options)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()

    @property
    def said(self):
        self._said.seek(0)
        return self._said.read()

    @property
    def shard_count(self):
        """How many it last said that it has."""
        lines = [line for line in self.said.splitlines() if "ready: caught up" in line]
        return int(lines[-1].split(" with ")[1].split()[0]) if lines else 0

    @property
    def cpu_seconds(self):
        """Of its living threads, in the scheduler's own count, which is finer than its ticks."""
        nanoseconds = 0
        for thread in Path(f"/proc/{self.process.pid}/task").iterdir():
            with suppress(OSError):
                nanoseconds += int((thread / "schedstat").read_text().split()[0])
        return nanoseconds / 1e9

    def wait_until_idle(self, pause=0.25):
        """Until it uses under a tenth of a core."""

        def is_idle():
            before = self.cpu_seconds
            time.sleep(pause)
            if self.process.poll() is not None:
                raise RuntimeError(f"the worker has ended:\n{self.said}")
            return self.cpu_seconds - before < pause / 10

        eventually(is_idle, "the worker to rest", 0, LONG_PATIENCE)

    def wait_for(self, text):
        def has_said_it():
            has_ended = self.process.poll() is not None
            if text not in self.said and has_ended:
                raise RuntimeError(f"the worker ended before saying {text!r}:\n{self.said}")
            return text in self.said

        eventually(has_said_it, lambda: f"{text!r} in:\n{self.said}")
        return self

    def ready(self):
        return self.wait_for("ready: caught up")

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(PATIENCE)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Client:
    """A log for code that is not asynchronous."""

    def __init__(self, log):
        self.log = log
        self._runner = asyncio.Runner()
        self._offsets, self._records = {}, {}

    def __enter__(self):
        self.run(self.log.__aenter__())
        return self

    def __exit__(self, *exception):
        self.run(self.log.__aexit__())
        self._runner.close()

    def run(self, call):
        return self._runner.run(call)

    def count(self, *topics):
        """How many records they have been sent."""
        return sum(self.run(self.log.ends(topics)).values())

    def records(self, topic):
        """Every key and row so far, each partition in its order."""

        async def read():
            ends = await self.log.ends([topic])
            async for partition, batch in read_range(self.log, dict(self._offsets), ends):
                found.extend((each.key.decode(), json.loads(each.value)) for each in batch)
                if batch:
                    self._offsets[partition] = batch[-1].offset + 1

        found = self._records.setdefault(topic, [])
        self.run(read())
        return found

    def rows(self, topic):
        return [row for _, row in self.records(topic)]

    def latest(self, topic):
        """As a consumer must: of each key, the row with the highest version."""
        return dict(sorted(self.records(topic), key=lambda record: record[1]["version"]))

    def versions_gone_back(self, topic):
        highest, back = {}, []
        for key, row in self.records(topic):
            if row["version"] < highest.get(key, 0):
                back.append((topic, key, highest[key], row["version"]))
            highest[key] = max(row["version"], highest.get(key, 0))
        return back


def content(row):
    """A row without what may differ between two right runs."""
    return {name: value for name, value in row.items() if name not in ("time", "version")}
