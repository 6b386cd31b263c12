"""Real files through Apache Kafka and workers that are processes of their own."""

import csv
import json
import os
import subprocess
from contextlib import ExitStack

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from apreco.schemas.codec import encode
from apreco.schemas.events import Instrument
from apreco.streams import feeds
from apreco.streams.log import commands, topics
from apreco.streams.log.kafka import KafkaLog
from benchmarks.cluster import Client, Worker, apreco, content, eventually, rows_of
from tests.support import closing, day, position, quote, write_events

pytestmark = pytest.mark.kafka

JSONL = ("--format", "jsonl")
UNDERLYINGS = ("ABEV3", "WEGE3")
WHOLE_EXCHANGE = "APRECO_WHOLE_EXCHANGE" in os.environ
"""With it, the twelve days keep all their 17,000 symbols, and take a quarter of an hour."""


@pytest.fixture
def on_kafka(broker, prefix):
    return "--broker", broker.address, "--prefix", prefix


@pytest.fixture
def client(broker, prefix):
    with Client(KafkaLog(broker.address, prefix)) as connected:
        yield connected


def anbima_pus(path):
    """Read apart from the product's own reader."""
    rows = (line.split("@") for line in path.read_text("latin-1").splitlines()[3:])
    return {
        f"{row[0]}-{row[4][:4]}-{row[4][4:6]}-{row[4][6:]}": float(row[8].replace(",", "."))
        for row in rows
        if len(row) > 8
    }


def di1_settlements(data, folder, first, last):
    with (data / "expected/di1_settlements.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if first <= row["date"] <= last]
    events = [
        closing(row["date"], row["ticker"], "rate", row["rate"]) for row in rows if row["rate"]
    ]
    return write_events(folder / "di1.jsonl", events)


def test_kafkas_console_consumer_reads_anbimas_prices(data, broker, prefix, on_kafka):
    ms = data / "anbima/ms/ms250211.txt"
    official = anbima_pus(ms)
    assert apreco("publish", ms, data / "series", *on_kafka).returncode == 0
    with Worker(*on_kafka) as worker:
        consumer = subprocess.run(
            [
                *broker.tool_command("org.apache.kafka.tools.consumer.ConsoleConsumer"),
                *("--bootstrap-server", broker.address, "--topic", f"{prefix}marks"),
                *("--from-beginning", "--max-messages", str(len(official))),
            ],
            capture_output=True,
            timeout=120,
        )
        assert worker.stop() == 0
    marks = [json.loads(line) for line in consumer.stdout.splitlines()]
    assert len(official) == 49
    assert {mark["instrument"]: mark["pu"] for mark in marks} == official
    assert {mark["source"] for mark in marks} == {"own_rate"}  # Computed, and not the file's PU.


def test_a_di1_tick_republishes_only_what_depends_on_its_pillar(data, tmp_path, on_kafka, client):
    with (data / "expected/federal_bonds.csv").open() as file:
        bonds = [row for row in csv.DictReader(file) if row["date"] == "2025-02-03"]
    rates = [closing(b["date"], f"{b['kind']}-{b['maturity']}", "rate", b["rate"]) for b in bonds]
    files = data / "b3/sprd/SPRD250203.zip", data / "series", write_events(tmp_path / "r", rates)
    assert apreco("publish", *files, *on_kafka).returncode == 0

    def tick(when, **rates):
        """What the last tick makes the worker publish. SIGTERM drains, so nothing comes later."""
        with Worker(*on_kafka) as worker:
            worker.ready()
            eventually(lambda: client.rows("marks"), "the first marks")
            ticks = [quote(when, symbol, "rate", rate) for symbol, rate in rates.items()]
            client.run(commands.publish(client.log, ticks))
            version = sum(client.run(client.log.ends(topics.INPUTS)).values())
            assert worker.stop() == 0
        return {
            key: row for key, row in client.latest("marks").items() if row["version"] == version
        }

    # A contract with no quote follows the nearest that have one, so these two bound the next move.
    tick("2025-02-04 09:00", DI1V27=14.8, DI1J28=14.7)
    opening = client.latest("marks")
    assert opening["LTN-2028-01-01"]["date"] == "2025-02-04"
    assert opening["LTN-2028-01-01"]["source"] == "curve_at_last_spread"

    moved = tick("2025-02-04 09:05", DI1F28=15.2)
    # DI1F28's neighbours are DI1V27 and DI1J28. Of the flows between them, all are on 2028-01-01.
    fixed_coupons = {f"NTN-F-{year}-01-01" for year in (2029, 2031, 2033, 2035)}
    theoretical = {"DOLF28", "WDOF28", "OC1F28"}  # Futures of that expiry with no quote yet.
    assert set(moved) == {"DI1F28", "LTN-2028-01-01", *fixed_coupons, *theoretical}
    assert moved["LTN-2028-01-01"]["pu"] < opening["LTN-2028-01-01"]["pu"]


def test_a_bad_record_is_rejected_with_its_offset_and_the_stream_goes_on(on_kafka, client):
    good = [encode(quote(f"2026-02-06 10:0{n}", f"DI1F2{7 + n}", "rate", 13.7)) for n in (0, 1)]
    bad = [good[0].replace(b"13.7", value) for value in (b'"abc"', b"NaN", b"1e999")]
    with Worker(*on_kafka, "--partitions", 1) as worker:
        worker.ready()
        records = [good[0], *bad, b"\xff\x00", b"", good[1]]
        client.run(client.log.append("ticks", [(None, each) for each in records]))
        assert worker.stop() == 0
    assert {key: row["rate"] for key, row in client.latest("marks").items()} == {
        "DI1F27": 13.7,
        "DI1F28": 13.7,
    }
    rejects = client.rows("rejects")
    assert [(row["topic"], row["offset"]) for row in rejects] == [("ticks", n) for n in range(1, 6)]
    assert "Expected `float`, got `str` - at `$.value`" in rejects[0]["reason"]


def close_everywhere(broker, prefix, folder, files, date, workers, partitions):
    """Close on Kafka, and check the replay, the archive and the files against that close."""
    on_kafka = "--broker", broker.address, "--prefix", f"{prefix}{workers}-{partitions}-"
    archive = folder / f"{workers}-{partitions}.apreco"
    with ExitStack() as stack:
        running = [
            stack.enter_context(Worker(*on_kafka, "--partitions", partitions, "--no-schedule"))
            for _ in range(workers)
        ]
        for worker in running:
            worker.ready()
        published = apreco("publish", *files, *on_kafka)
        assert published.returncode == 0, published.stderr
        live = apreco("close", *on_kafka, "--date", date, "--archive", archive, *JSONL)
        assert live.returncode < 2, live.stderr
        assert [worker.stop() for worker in running] == [0] * workers
    for source in ((*on_kafka, "--date", date), (archive,)):
        replayed = apreco("replay", *source, *JSONL)
        assert "verified" in replayed.stderr, replayed.stderr
        assert replayed.stdout == live.stdout
    return rows_of(live), on_kafka[-1]


def comparable(rows):
    return [{**content(row), "offsets": None} for row in rows]


def assert_one_close(broker, prefix, folder, files, date, layouts):
    on_files = rows_of(apreco("close", *files, "--date", date, *JSONL))
    for workers, partitions in layouts:
        live, used = close_everywhere(broker, prefix, folder, files, date, workers, partitions)
        assert live[-1]["digest"] == on_files[-1]["digest"]
        assert comparable(live) == comparable(on_files)
    return on_files, used


def test_bonds_close_alike_with_any_workers_and_partitions(data, broker, prefix, tmp_path):
    files = data / "anbima/ms/ms250211.txt", data / "series"
    layouts = (1, 8), (3, 1)
    rows, _ = assert_one_close(broker, prefix, tmp_path, files, "2025-02-11", layouts)
    assert {r["instrument"]: r["pu"] for r in rows if r["type"] == "mark"} == anbima_pus(files[0])


def test_a_real_day_of_trades_gives_b3s_closing_prices_and_counts(data, broker, prefix, tmp_path):
    cotahist = data / "b3/cotahist/COTAHIST_D04012016.TXT"
    lines = cotahist.read_text("latin-1").splitlines()
    options = [line for line in lines if line[:2] == "01" and line[24:27] in ("070", "080")]
    official = {o[12:24].strip(): (int(o[108:121]) / 100, int(o[147:152])) for o in options}
    assert len(official) == 961
    # B3's own price and count of each option are kept off the topics: only the trades give them.
    events = [e for e, _ in feeds.load([cotahist]) if getattr(e, "symbol", "") not in official]
    book = [position("2016-01-04 00:00", "F1", name, 100) for name in official]
    policy = tmp_path / "policy.toml"
    policy.write_text(
        '[options]\nprice = "traded_if_liquid"\n[liquidity]\nliquid_on_entry_above = 0\n'
    )
    files = (
        data / "b3/neg_trades/NEG_OPCOES_20160104.zip",
        write_events(tmp_path / "terms.jsonl", [*events, *book]),
        di1_settlements(data, tmp_path, "2016-01-04", "2016-01-04"),
        *("--policy", policy),
    )
    rows, _ = assert_one_close(broker, prefix, tmp_path, files, "2016-01-04", [(1, 1), (3, 8)])
    pus = {row["instrument"]: row["pu"] for row in rows if row["type"] == "mark"}
    counts = {row["instrument"]: row["trades"] for row in rows if row["type"] == "liquidity"}
    assert {name: counts[name] for name in official} == {x: n for x, (_, n) in official.items()}
    # A last trade may be hours old, and under the floor at the closing spot.
    lifted = {row["instrument"] for row in rows if row.get("source") == "no_arbitrage_floor"}
    print(len(lifted & official.keys()), "of the prices are lifted")
    assert len(lifted & official.keys()) < 50
    for name, (price, _) in official.items():
        assert pus[name] > price if name in lifted else pus[name] == price, name


@pytest.mark.timeout(3600 if WHOLE_EXCHANGE else 300)
def test_twelve_days_with_options_held_close_alike_everywhere(data, broker, prefix, tmp_path):
    cotahist = data / "b3/cotahist/COTAHIST_A2023.ZIP"
    events = [event for event, _ in feeds.load([cotahist])]
    terms = [each for each in events if isinstance(each, Instrument)]
    held = {each.id for each in terms if each.terms.underlying in UNDERLYINGS}
    if not WHOLE_EXCHANGE:
        wanted = {*held, *UNDERLYINGS}
        part = [e for e in events if (e.id if isinstance(e, Instrument) else e.symbol) in wanted]
        cotahist = write_events(tmp_path / "part.jsonl", part)
    book = [position("2023-01-02 00:00", "F1", name, 100) for name in sorted(held)]
    files = (
        cotahist,
        write_events(tmp_path / "book.jsonl", book),
        di1_settlements(data, tmp_path, "2023-01-02", "2023-01-17"),
    )
    rows, _ = assert_one_close(broker, prefix, tmp_path, files, "2023-01-17", [(1, 1), (3, 8)])
    assert {row["state"] for row in rows if row["type"] == "liquidity"} == {"liquid", "illiquid"}


def test_replay_claims_nothing_once_retention_has_eaten_the_day(broker, prefix, on_kafka, client):
    ticks = [quote(f"2026-02-06 10:0{n}", "DI1F27", "rate", 13.7 + n / 100) for n in range(3)]
    with Worker(*on_kafka, "--partitions", 1) as worker:
        worker.ready()
        client.run(commands.publish(client.log, ticks))
        client.run(commands.close_day(client.log, day("2026-02-06")))

    async def delete_first_record():
        admin = AIOKafkaAdminClient(bootstrap_servers=broker.address)
        await admin.start()
        await admin.delete_records({TopicPartition(f"{prefix}ticks", 0): RecordsToDelete(1)})
        await admin.close()

    client.run(delete_first_record())
    replayed = apreco("replay", *on_kafka, "--date", "2026-02-06")
    assert (replayed.returncode, replayed.stdout) == (2, "")
    assert "retention has removed offsets 0 to 0 of ticks/0" in replayed.stderr
    with Worker(*on_kafka) as worker:  # The close's checkpoint is enough to go on from.
        worker.ready()
        client.run(commands.publish(client.log, [quote("2026-02-09", "DI1F28", "rate", 13.0)]))
        assert worker.stop() == 0
    carried = client.latest("marks")["DI1F27"]
    assert (carried["date"], carried["rate"], carried["stale"]) == ("2026-02-09", 13.72, True)
