"""A single-node Apache Kafka on loopback, for development and tests."""

import base64
import errno
import fcntl
import re
import signal
import socket
import subprocess
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from apreco.streams.log.jars import BrokerError, class_path, java, missing_tools, require_tools

__all__ = ["BrokerError", "LocalBroker", "missing_tools"]

_HOST = "127.0.0.1"
_START_SECONDS = 120
_STOP_SECONDS = 30
_READY = "Kafka Server started"

_JVM_FLAGS = [
    "-Xmx512m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",  # it says when it is ready
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd HH:mm:ss.SSS",
]

_SETTINGS = """\
process.roles=broker,controller
node.id=1
listeners={listeners},CONTROLLER://{host}:{controller}
advertised.listeners={listeners}
listener.security.protocol.map={protocols},CONTROLLER:PLAINTEXT
controller.listener.names=CONTROLLER
controller.quorum.voters=1@{host}:{controller}
log.dirs=data
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
share.coordinator.state.topic.replication.factor=1
share.coordinator.state.topic.min.isr=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
log.cleaner.dedupe.buffer.size=16777216
num.network.threads=2
num.io.threads=4
# After a crash, the node waits out its own old session before it may register again.
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=3000
"""


class LocalBroker:
    """Apache Kafka in KRaft mode, with its data, settings and `broker.log` in `directory`.

    With no `port` it takes the one that the directory last used, or else a free one.
    It does not outlive the process that started it.

    `listeners` adds some, each a name and a security protocol, on free ports. `settings` go into
    `server.properties`, and `format_options` to the tool that formats a new data folder.
    """

    def __init__(
        self,
        directory: Path,
        port: int | None = None,
        *,
        listeners: Mapping[str, str] | None = None,
        settings: Mapping[str, object] | None = None,
        format_options: Sequence[str] = (),
    ) -> None:
        if port is not None and not 0 < port < 65536:
            raise BrokerError(f"port {port} is not between 1 and 65535")
        self.directory = directory.absolute()
        self._log = self.directory / "broker.log"
        self._port_file = self.directory / "port"
        self._port = port or self._last_port() or _free_port()
        self._protocols = {"PLAINTEXT": "PLAINTEXT", **(listeners or {})}
        self._ports = {"PLAINTEXT": self._port}
        self._settings, self._format_options = settings or {}, format_options
        self._process: subprocess.Popen[bytes] | None = None
        self._held = ExitStack()

    @property
    def address(self) -> str:
        return f"{_HOST}:{self._port}"

    @property
    def pid(self) -> int | None:
        """While it runs."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def address_of(self, listener: str) -> str:
        """Known once the broker has started."""
        return f"{_HOST}:{self._ports[listener]}"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Return once it serves clients. Raises `BrokerError`."""
        if self._process is not None and self._process.poll() is None:
            return
        self.kill()
        require_tools()
        try:
            self._claim_directory()
            self._configure()
            self._format()
            self._await_ready(self._launch())
        except BaseException as error:
            self.kill()
            if isinstance(error, OSError):
                raise BrokerError(f"cannot run a broker in {self.directory}: {error}") from error
            raise

    def stop(self) -> None:
        """Shut down cleanly, or by force if that takes too long."""
        try:
            if self._process is not None:
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_STOP_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        """End it with SIGKILL, as a crash would."""
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
        self._held.close()

    def wait(self) -> None:
        """Block while it runs. Raises `BrokerError` if it dies rather than being stopped."""
        if (process := self._process) is None:
            return
        status = process.wait()
        if self._process is process:
            self.kill()
            if status not in (0, 128 + signal.SIGTERM):
                raise self._failure(f"died with status {status}")

    def tool_command(self, main_class: str) -> list[str]:
        """The command of one of Kafka's own tools, to which the caller adds its arguments."""
        return [java(), *_JVM_FLAGS, "-cp", class_path(), main_class]

    def _last_port(self) -> int | None:
        try:
            return int(self._port_file.read_text())
        except (OSError, ValueError):
            return None

    def _claim_directory(self) -> None:
        self.directory.mkdir(parents=True, exist_ok=True)
        lock = self._held.enter_context((self.directory / "lock").open("w"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BrokerError(f"another broker is running in {self.directory}") from None

    def _configure(self) -> None:
        class_path()  # a download between choosing a port and binding it could lose the port
        with ExitStack() as held:  # All at once, so that no two get the same port.
            for name in (*self._protocols, "CONTROLLER"):
                port = 0 if name == "CONTROLLER" else self._ports.get(name, 0)
                self._ports[name] = held.enter_context(_bound(port)).getsockname()[1]
        settings = _SETTINGS.format(
            host=_HOST,
            listeners=",".join(f"{name}://{self.address_of(name)}" for name in self._protocols),
            protocols=",".join(map(":".join, self._protocols.items())),
            controller=self._ports["CONTROLLER"],
        )
        settings += "".join(f"{name}={value}\n" for name, value in self._settings.items())
        (self.directory / "server.properties").write_text(settings)
        self._port_file.write_text(f"{self._port}\n")

    def _format(self) -> None:
        if (self.directory / "data" / "meta.properties").exists():
            return
        cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        arguments = ["format", f"--cluster-id={cluster}", "--config=server.properties"]
        if self._spawn("kafka.tools.StorageTool", *arguments, *self._format_options).wait():
            raise self._failure("could not format its data folder")

    def _launch(self) -> subprocess.Popen[bytes]:
        process = self._spawn("kafka.Kafka", "server.properties")
        # The pipe closes however this process ends, even by SIGKILL, and the shell then acts.
        watchdog = subprocess.Popen(
            ["/bin/sh", "-c", f"read _; kill -KILL {process.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._held.enter_context(watchdog)
        self._held.callback(watchdog.kill)
        return process

    def _spawn(self, main_class: str, *arguments: str) -> subprocess.Popen[bytes]:
        with self._log.open("wb") as output:
            self._process = subprocess.Popen(
                [*self.tool_command(main_class), *arguments],
                cwd=self.directory,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C reaches the owner, which stops clients first
            )
        return self._process

    def _await_ready(self, process: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while _READY not in self._log.read_text(errors="replace"):
            if process.poll() is not None:
                raise self._failure(f"died with status {process.returncode} as it started")
            if time.monotonic() > deadline:
                raise self._failure(f"did not start in {_START_SECONDS} s")
            time.sleep(0.05)

    def _failure(self, what: str) -> BrokerError:
        lines = self._log.read_text(errors="replace").splitlines()
        tail = [line for line in lines if not re.match(r"\s+(at |\.\.\. )", line)][-10:]
        heading = f"the broker for {self.address} {what}. The end of {self._log}:"
        return BrokerError("\n".join([heading, *tail]))


def _bound(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"is refused ({error})"
        raise BrokerError(f"port {port} on {_HOST} {cause}; choose another port") from None


def _free_port() -> int:
    with _bound(0) as listener:
        return int(listener.getsockname()[1])
