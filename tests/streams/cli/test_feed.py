import datetime as dt

from apreco.streams.cli import feed
from apreco.streams.log import topics
from apreco.streams.log.journal import Journal
from benchmarks.cluster import Client
from tests.support import quote, write_events


def test_the_feed_refuses_topics_that_are_not_named_synthetic(apreco, monkeypatch):
    monkeypatch.setenv("APRECO_PREFIX", "production.")
    outcome = apreco("feed", "--broker", "broker.invalid:9092")
    assert outcome.status == 2
    assert "must start with synthetic" in outcome.err


def test_the_feed_writes_nothing_to_a_log_with_other_data(apreco, tmp_path):
    real = [quote("2026-02-06 10:00", "PETR4", "price", 30.15)]
    apreco("publish", write_events(tmp_path / "real.jsonl", real), "--journal", "log")
    assert "must not mix" in apreco("feed", "--journal", "log").err
    with Client(Journal(tmp_path / "log")) as client:
        assert sum(client.run(client.log.ends(topics.INPUTS)).values()) == 1


def test_a_restarted_feed_goes_on_from_its_last_tick(apreco, tmp_path, monkeypatch):
    async def killed_before_the_close(log, date, **options):
        if date < feed.TODAY:
            await ask_close(log, date, **options)

    ask_close = feed.commands.ask_close
    monkeypatch.setattr(feed.commands, "ask_close", killed_before_the_close)
    monkeypatch.setattr(feed, "_TICKS_PER_LAP", 20)
    for ticks in (30, 50):
        monkeypatch.setattr(feed, "_END", feed._OPEN + dt.timedelta(milliseconds=ticks))
        assert apreco("feed", "--journal", "log", "--rate", 1000).status == 0
    with Client(Journal(tmp_path / "log")) as client:
        times = [row["time"] for row in client.rows(topics.TICKS) if row["time"] > "2026-02-06"]
        assert len(client.rows(topics.COMMANDS)) == 1
    moments = [dt.datetime.fromisoformat(time) for time in times]
    assert moments == sorted(moments)
    assert moments[-1] == feed._END
