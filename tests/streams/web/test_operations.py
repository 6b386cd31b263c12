import asyncio
import socket
import subprocess
import sys
import time
from itertools import compress

import pytest

from apreco.schemas.codec import encode
from apreco.streams.log import topics
from apreco.streams.log.base import Record
from apreco.streams.web.access import Access
from apreco.streams.web.worker_state import WorkerState
from tests.streams.web.desk import Desk, until
from tests.support import day, position, quote

TOKEN = "a-token-made-for-this-test"
NOW = "2026-02-06 10:00"


def test_it_is_alive_at_once_and_ready_only_with_its_state(tmp_path):
    with Desk(tmp_path) as desk:
        assert desk.request("/healthz")[0] == 200
        assert desk.request("/readyz") == (503, "restoring state\n")
        assert desk.metrics()["apreco_ready"] == 0
        desk.work()
        assert desk.metrics()["apreco_ready"] == 1


def test_metrics_follow_ticks_rejects_alerts_and_a_close(tmp_path):
    with Desk(tmp_path) as desk:
        desk.publish(
            *(quote(NOW, name, "price", 10) for name in ("AAAA3", "BBBB3", "CCCC3")),
            position(NOW, "F1", "NOPRICE3", 5.0),
        )
        desk.work()
        until(lambda: desk.metrics()["apreco_published_total"] == 4)
        before = desk.metrics()
        assert before["apreco_tick_to_mark_seconds_count"] == 0  # Recovery is no latency.
        desk.publish(quote(f"{NOW}:01", "AAAA3", "price", 10.01))
        desk.run(desk.log.append(topics.TICKS, [(None, b"not JSON")]))
        until(lambda: desk.metrics()["apreco_rejects_total"] == 1)
        after = desk.metrics()
        assert after["apreco_repriced_total"] - before["apreco_repriced_total"] == 1
        assert after["apreco_skipped_total"] - before["apreco_skipped_total"] == 3
        assert after["apreco_tick_to_mark_seconds_count"] >= 1
        assert (after["apreco_instruments:fresh"], after["apreco_instruments:unpriced"]) == (3, 1)
        assert (after["apreco_lag_records"], after["apreco_open_days"]) == (0, 1)
        assert not any("AAAA3" in name for name in after)
        assert (alerts := _open_alerts(desk)) > 0

        desk.stop()
        desk.listen()
        desk.work()
        assert _open_alerts(desk) == alerts
        desk.close(day("2026-02-06"))
        until(lambda: desk.metrics()["apreco_closes_total"] == 1)
        assert desk.metrics()["apreco_last_close_unpriced"] == 1


def _open_alerts(desk):
    return sum(count for name, count in desk.metrics().items() if "open_alerts" in name)


def test_lag_counts_the_records_that_wait(tmp_path):
    with Desk(tmp_path) as desk:
        desk.work()
        lock = desk.site.worker_state.worker.engine_lock
        desk.run(lock.acquire())
        desk.run(desk.log.append(topics.TICKS, [(None, encode(quote(NOW, "A3", "price", 1)))] * 7))
        assert desk.metrics()["apreco_lag_records"] == 7
        desk.run(_release(lock))
        until(lambda: desk.metrics()["apreco_lag_records"] == 0)


async def _release(lock: asyncio.Lock):
    lock.release()


def test_latency_runs_from_the_records_timestamp_and_leaves_out_the_clock(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 100.0)
    worker_state = WorkerState()
    ticks = [Record(0, 98.0, b"A", b""), Record(1, 99.5, b"B", b""), Record(2, 99.9, b"clock", b"")]
    worker_state.published(1, ticks)
    filled = list(compress(worker_state.latency.bounds, worker_state.latency.counts))
    assert (filled, worker_state.latency.total, worker_state.last_tick) == (
        [0.5, 2.5],
        2.5,
        99.5,
    )


def test_with_a_token_only_the_probes_answer_without_it(tmp_path):
    with Desk(tmp_path, token=TOKEN) as desk:
        assert desk.request("/healthz")[0] == 200
        for wrong in ("", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"):
            assert desk.request("/metrics", Authorization=wrong)[0] == 401
        assert desk.request("/metrics", Authorization=f"Bearer {TOKEN}")[0] == 200


def test_it_answers_only_to_its_own_names(tmp_path):
    with Desk(tmp_path, names=("Desk.test",)) as desk:
        for name in ("localhost:1", "desk.test", "127.0.0.1"):
            assert desk.request("/metrics", Host=name)[0] == 200
        for name in ("other.test", "localhost.other.test", "other.test@localhost", ""):
            assert desk.request("/metrics", Host=name)[0] == 421
        assert desk.request("/healthz", Host="other.test")[0] == 200


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "desk.test"])
def test_listening_beyond_loopback_needs_a_token(host):
    with pytest.raises(ValueError, match="needs --token"):
        Access(host)
    with pytest.raises(ValueError, match="16 or more"):
        Access(host, token="short")
    assert TOKEN not in repr(Access(host, token=TOKEN))


def test_a_port_in_use_is_refused_plainly(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "apreco", "run", "--journal", tmp_path, "--port", port]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 2
    assert f"cannot listen on 127.0.0.1 port {port}" in done.stderr
