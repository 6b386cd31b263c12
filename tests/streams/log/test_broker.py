"""The local broker's life, and what it says when it cannot run."""

import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from apreco.streams.log.broker import BrokerError, LocalBroker, missing_tools
from apreco.streams.log.jars import class_path


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A machine with an empty cache and no tools, on which shell scripts stand in for them."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("JAVA_HOME", raising=False)

    def script(name, body):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\nPATH=/usr/bin:/bin\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    return script


def java(version, broker=""):
    return (
        f"""case "$*" in -version) echo 'openjdk version "{version}"' >&2;;"""
        f"*kafka.Kafka*) {broker};; esac"
    )


def test_missing_tools_are_named(install, tmp_path):
    with pytest.raises(BrokerError, match="needs Java 17 or later and Maven"):
        LocalBroker(tmp_path).start()


@pytest.mark.parametrize(("version", "enough"), [("1.8.0_392", 0), ("11.0.2", 0), ("21", 1)])
def test_an_old_java_counts_as_missing(install, version, enough):
    install("java", java(version))
    install("mvn", "")
    assert missing_tools() == ([] if enough else ["Java 17 or later"])


def test_a_failed_download_is_explained_and_not_cached(install, tmp_path):
    install("java", java("17"))
    install("mvn", "mkdir jars; echo '[ERROR] no route'; exit 1")
    with pytest.raises(BrokerError, match=r"(?s)could not download.*no route"):
        LocalBroker(tmp_path).start()
    assert not [path for path in (tmp_path / "cache" / "apreco").iterdir() if path.is_dir()]


def test_concurrent_first_uses_download_once(install, tmp_path):
    install("java", java("17"))
    install("mvn", f"echo run >> '{tmp_path}/runs'; mkdir jars; sleep 0.2; touch jars/kafka.jar")
    with ThreadPoolExecutor() as pool:
        [path] = set(pool.map(lambda _: class_path(), range(4)))
    assert Path(path).with_name("kafka.jar").exists()
    assert (tmp_path / "runs").read_text() == "run\n"


def test_a_port_in_use_is_named(install, tmp_path):
    install("java", java("17"))
    install("mvn", "mkdir jars")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(BrokerError, match=rf"port {port} on 127\.0\.0\.1 is in use"):
            LocalBroker(tmp_path, port).start()


@pytest.mark.parametrize("first", ["true", "echo Kafka Server started; sleep 0.3"])
def test_a_broker_that_dies_shows_the_end_of_its_log(install, tmp_path, first):
    install("java", java("17", f"{first}; echo out of memory; exit 3"))
    install("mvn", "mkdir jars")
    with (
        pytest.raises(BrokerError, match=r"(?s)died with status 3.*out of memory"),
        LocalBroker(tmp_path) as broker,
    ):
        broker.wait()


@pytest.mark.kafka
def test_a_folder_has_one_broker_and_remembers_its_port(broker):
    second = LocalBroker(broker.directory)
    assert second.address == broker.address
    with pytest.raises(BrokerError, match="another broker is running"):
        second.start()


OWNER = """
import pathlib, sys
from apreco.streams.log.broker import LocalBroker
with LocalBroker(pathlib.Path(sys.argv[1])) as broker:
    print(broker.address, flush=True)
    broker.wait()
"""


def listens(host, port):
    with socket.socket() as client:
        return client.connect_ex((host, int(port))) == 0


@pytest.mark.kafka
def test_the_broker_does_not_outlive_a_killed_owner(kafka_tools, tmp_path):
    command = [sys.executable, "-c", OWNER, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as owner:
        try:
            address = owner.stdout.readline().strip().split(":")
            assert listens(*address)
        finally:
            owner.kill()
    deadline = time.monotonic() + 30
    while listens(*address) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not listens(*address)
