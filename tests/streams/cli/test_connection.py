"""TLS and SASL against Apache Kafka, and settings from the environment."""

import json
import os

import pytest

from benchmarks.cluster import Worker
from tests.streams.secured import USER
from tests.support import quote, write_events

ABSENT = "broker.invalid:9092"
"""For commands that must be done before they connect."""


@pytest.fixture
def ticks(tmp_path):
    return write_events(
        tmp_path / "ticks.jsonl", [quote("2026-02-06 10:00", "PETR4", "price", 30.15)]
    )


@pytest.fixture
def on_login(broker, keys, prefix, monkeypatch):
    for name, value in {
        "BROKER": broker.address_of("LOGIN"),
        "PREFIX": prefix,
        "PARTITIONS": 1,
        "TLS_CA": keys.authority,
        "SASL_USERNAME": USER,
        "SASL_PASSWORD": keys.password,
    }.items():
        monkeypatch.setenv(f"APRECO_{name}", str(value))


@pytest.mark.kafka
@pytest.mark.usefixtures("on_login")
def test_a_day_is_published_priced_and_closed_with_sasl_over_tls(apreco, jsonl, keys, ticks):
    with Worker(env=os.environ | {"APRECO_LOG_FORMAT": "json"}) as worker:
        assert apreco("publish", ticks, "--sasl-mechanism", "PLAIN").status == 0
        worker.ready()  # Only Faust's own consumer can have brought it shards.
        closed = jsonl("close", "--date", "2026-02-06")
        worker.wait_for("closed 2026-02-06")
        assert worker.stop() == 0
    assert closed.of("mark")["PETR4"]["pu"] == 30.15
    events = {line.get("event"): line for line in map(json.loads, worker.said.splitlines())}
    assert events["ready"]["shards"] == [0]
    assert events["close"]["digest"] == closed.rows[-1]["digest"]
    assert keys.password not in worker.said


@pytest.mark.kafka
def test_a_worker_presents_its_certificate(broker, keys, prefix):
    options = "--tls-ca", keys.authority, "--tls-cert", keys.client, "--partitions", 1
    environment = os.environ | {"APRECO_TLS_KEY_PASSWORD": keys.key_password}
    address = broker.address_of("MUTUAL")
    with Worker("--broker", address, "--prefix", prefix, *options, env=environment) as worker:
        assert worker.ready().shard_count == 1


@pytest.mark.kafka
@pytest.mark.usefixtures("on_login")
def test_a_refused_handshake_is_named_and_ends_even_a_service(apreco, broker, keys, tmp_path):
    (tmp_path / "password").write_text("not-the-password\n")
    by_another_name = broker.address_of("LOGIN").replace("127.0.0.1", "localhost")
    for options, cause in [
        (("--sasl-password-file", "password"), "refused the user"),
        (("--sasl-password-file", "password", "--sasl-mechanism", "PLAIN"), "refused the user"),
        (("--sasl-mechanism", "SCRAM-SHA-256"), "does not offer that way"),
        (("--tls-ca", keys.other_authority), "certificate that is not trusted"),
        (("--broker", by_another_name), "Hostname mismatch"),
    ]:
        outcome = apreco("run", *options)
        assert outcome.status == 2
        assert cause in outcome.err
        assert "not-the-password" not in outcome.err
        assert keys.password not in outcome.err


@pytest.mark.kafka
@pytest.mark.usefixtures("on_login")
def test_a_password_file_outranks_the_environment(apreco, keys, ticks, tmp_path, monkeypatch):
    monkeypatch.setenv("APRECO_SASL_PASSWORD", "an old one")
    (tmp_path / "password").write_text(f"{keys.password}\n")
    assert apreco("publish", ticks, "--sasl-password-file", "password").status == 0


@pytest.mark.parametrize(
    ("options", "password", "cause"),
    [
        ("--sasl-username a", "", "needs APRECO_SASL_PASSWORD"),
        ("", "hunter2", "no --sasl-username"),
        ("--sasl-username a --sasl-mechanism PLAIN", "hunter2", "needs --tls"),
        ("--sasl-username a --sasl-password-file hunter2", "", "No such file"),
        ("--sasl-username a", "hunter2\udcff", "not UTF-8"),
        ("--tls-ca absent.pem", "", "absent.pem: No such file"),
        ("--tls-ca ticks.jsonl", "", "ticks.jsonl: it holds no PEM certificate"),
        ("--tls-cert ticks.jsonl", "", "not a PEM certificate"),
        ("--tls-key ticks.jsonl", "", "needs --tls-cert"),
        ("--broker a:hunter2@broker.invalid:9092", "", "holds no user"),
    ],
)
def test_bad_security_settings_are_refused(apreco, ticks, monkeypatch, options, password, cause):
    monkeypatch.setenv("APRECO_SASL_PASSWORD", password)
    outcome = apreco("publish", ticks, "--broker", ABSENT, *options.split())
    assert outcome.status == 2
    assert cause in outcome.err
    assert "hunter2" not in outcome.err


def test_a_locked_key_with_no_password_is_refused_rather_than_asked_for(apreco, keys, ticks):
    outcome = apreco("publish", ticks, "--broker", ABSENT, "--tls-cert", keys.client)
    assert "the key's password is wrong" in outcome.err


def test_the_command_line_sets_aside_a_log_in_the_environment(apreco, jsonl, ticks, monkeypatch):
    monkeypatch.setenv("APRECO_BROKER", ABSENT)
    assert jsonl("close", ticks).of("mark")["PETR4"]["pu"] == 30.15
    assert apreco("publish", ticks, "--journal", "log").status == 0
    monkeypatch.setenv("APRECO_JOURNAL", "log")
    assert "not both" in apreco("explain", "PETR4").err
    monkeypatch.delenv("APRECO_BROKER")
    assert "30.15" in apreco("explain", "PETR4").out


def test_help_shows_no_secret(apreco, monkeypatch):
    for name in ("TOKEN", "WEBHOOK", "SASL_PASSWORD"):
        monkeypatch.setenv(f"APRECO_{name}", "hunter2")
    shown = apreco("run", "--help").out
    assert "APRECO_TOKEN" in shown
    assert "hunter2" not in shown
