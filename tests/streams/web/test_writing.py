"""Overrides, approvals and closes over HTTP, and who may make them."""

import datetime as dt
import hashlib
import io

import openpyxl
import pytest

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.events import PolicyChange
from apreco.schemas.policy import DayPolicy, DecisionPolicy, Policy
from apreco.streams.log import replay, topics
from apreco.streams.log.ranges import read_rows
from apreco.streams.web import closing, decisions
from apreco.streams.web.access import Access
from apreco.streams.web.writers import read_writers
from tests.streams.web.desk import TOKENS, WRITERS, Desk, until
from tests.support import day, moment, position, quote

EVE, TODAY, NOW = "2026-02-05", "2026-02-06", "2026-02-06 10:00"
READING = "the-token-that-only-reads"
LTN = "LTN-2032-01-01"
OVERRIDE = {"date": TODAY, "instrument": "AAAA3", "field": "price", "value": 12, "reason": "why"}
WRITES = {
    "/api/overrides": OVERRIDE,
    "/api/approvals": {"date": TODAY, "decision": "0" * 16},
    "/api/closing": {"date": TODAY},
}


def started(desk, *events):
    desk.publish(quote(NOW, "AAAA3", "price", 10), position(f"{EVE} 09:00", "F1", "AAAA3", 5.0))
    desk.publish(*events)
    desk.work()
    until(desk.is_idle)
    return desk


@pytest.fixture
def desk(tmp_path):
    with Desk(tmp_path, writers=WRITERS) as running:
        yield started(running, quote(NOW, LTN, "rate", 13))


def logged(desk, topic):
    return desk.run(read_rows(desk.log, topic, dict))[0]


def live_pu(desk):
    until(desk.is_idle)
    return desk.get("/api/explanation?instrument=AAAA3")["row"]["pu"]


def freeze(monkeypatch, when):
    class Frozen(dt.datetime):
        @classmethod
        def now(cls, zone=None):
            return moment(when).astimezone(SAO_PAULO)

    for module in (closing, decisions):
        monkeypatch.setattr(module, "dt", type("dt", (), vars(dt) | {"datetime": Frozen}))


@pytest.mark.parametrize(
    ("access", "token", "status"),
    [
        ({}, None, 403),
        ({"token": READING}, READING, 403),
        ({"writers": WRITERS}, None, 401),
        ({"writers": WRITERS}, WRITERS[0].digest, 401),
        ({"writers": WRITERS, "token": READING}, READING, 403),
        ({"writers": WRITERS, "token": READING}, None, 401),
    ],
)
def test_only_a_writers_token_overrides_approves_or_closes(tmp_path, access, token, status):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    with Desk(tmp_path, **access) as desk:
        assert [desk.request(*each, **headers)[0] for each in WRITES.items()] == [status] * 3


def test_another_sites_page_cannot_write_even_with_a_token(desk):
    for path, body in WRITES.items():
        assert desk.write("desk", path, body, Origin="http://localhost:1")[0] == 403
        assert desk.write("desk", path, body, Origin="null")[0] == 403
        assert desk.write("desk", path, body, **{"Content-Type": "text/plain"})[0] == 415
        assert desk.write("desk", path, body | {"author": "controller"})[0] == 400
    assert logged(desk, topics.REFERENCE) == logged(desk, topics.COMMANDS) == []


def test_a_reader_still_acknowledges_in_a_typed_name_and_a_writer_only_in_their_own(tmp_path):
    with Desk(tmp_path, token=READING, writers=WRITERS) as desk:
        started(desk, position(NOW, "F1", "NOPE3", 1.0))
        reading = {"Authorization": f"Bearer {READING}"}
        alert = until(lambda: desk.request("/api/alerts", **reading)[1])[0]["alert"]
        seen = {"alert": alert["id"], "alert_version": alert["version"], "author": "risk"}
        typed = desk.request("/api/acknowledgements", seen, **reading)[1]
        signed = desk.write("desk", "/api/acknowledgements", seen)[1]
    assert (typed["author"], typed.get("source")) == ("risk", None)
    assert (signed["author"], signed["source"]) == ("desk", "signed in")


def test_the_latest_override_wins_until_it_is_withdrawn(desk):
    for value in (12, 11, 13):
        assert desk.write("desk", "/api/overrides", OVERRIDE | {"value": value})[0] == 200
        assert live_pu(desk) == value
    assert desk.write("controller", "/api/overrides", OVERRIDE | {"expiry": EVE})[0] == 200
    assert live_pu(desk) == 10
    assert [each["author"] for each in logged(desk, topics.REFERENCE)] == [
        *["desk"] * 3,
        "controller",
    ]


def test_a_dry_run_and_a_refused_override_write_nothing(desk):
    rate = {"instrument": LTN, "field": "rate", "value": 13.4954, "dry_run": True}
    outcome = desk.write("desk", "/api/overrides", OVERRIDE | rate)[1]
    assert (outcome["before"]["rate"], outcome["after"]["pu"]) == (13, 476.413959)  # ANBIMA's.
    for fault, status, said in [
        ({"field": "vol"}, 409, "would leave no price"),
        ({"value": -1}, 400, "cannot be a price"),
        ({"reason": " "}, 400, "needs its reason"),
        ({"instrument": "AAAA4"}, 404, "AAAA4"),
        ({"expiry": EVE}, 400, "no override to withdraw"),
        ({"expiry": "9999-01-01"}, 400, "outside the calendar"),
        ({"date": "2026-02-09"}, 409, "neither an open day"),
    ]:
        got, body = desk.write("desk", "/api/overrides", OVERRIDE | fault)
        assert (got, said in body["error"]) == (status, True), body
    assert logged(desk, topics.REFERENCE) == []


def test_an_override_waits_for_somebody_else(desk):
    desk.publish(PolicyChange(Policy(decisions=DecisionPolicy(second_person=True))))
    until(desk.is_idle)
    outcome = desk.write("desk", "/api/overrides", OVERRIDE)[1]
    assert (outcome["is_waiting"], outcome["after"]["pu"], live_pu(desk)) == (True, 12, 10)
    consent = {"date": TODAY, "decision": outcome["decision"]}
    assert desk.write("desk", "/api/approvals", consent)[0] == 403
    assert desk.write("controller", "/api/approvals", WRITES["/api/approvals"])[0] == 404
    assert [x["is_waiting"] for x in desk.get("/api/closing")["overrides"]] == [True]
    assert desk.write("controller", "/api/approvals", consent)[0] == 200
    assert live_pu(desk) == 12
    assert desk.get("/api/closing")["overrides"][0]["approved_by"] == ["controller"]


def test_yesterday_is_corrected_and_closed_again_while_today_trades(tmp_path, monkeypatch):
    freeze(monkeypatch, f"{TODAY} 11:00")
    with Desk(tmp_path, writers=WRITERS) as desk:
        started(desk, quote(f"{EVE} 17:00", "AAAA3", "price", 9.5))
        assert desk.write("desk", "/api/closing", {"date": EVE})[1]["revision"] == 1
        assert desk.write("desk", "/api/closing", {"date": EVE})[0] == 409
        desk.write("desk", "/api/overrides", OVERRIDE | {"date": EVE, "value": 9.75})
        [change] = desk.get(f"/api/closing?date={EVE}")["changes"]
        assert (change["before"], change["after"], live_pu(desk)) == (9.5, 9.75, 10)
        close = desk.write("controller", "/api/closing", {"date": EVE, "revision": 2})[1]
        assert [x["author"] for x in logged(desk, topics.COMMANDS)] == ["desk", "controller"]
        replayed = desk.run(desk.run(replay.recorded(desk.log, day(EVE))).follow())
        assert replayed.closed.book_digest == close["book_digest"]
        [past] = desk.get("/api/history?instrument=AAAA3")["closes"]
        assert (past["revision"], past["price"]["pu"]) == (2, 9.75)
        with desk.open(f"/api/reports/{EVE}") as response:
            sheets = openpyxl.load_workbook(io.BytesIO(response.read())).worksheets
        assert 5 * 9.75 in {cell for row in sheets[0].values for cell in row}

        assert desk.write("desk", "/api/overrides", OVERRIDE)[1]["event"]["time"][11:16] == "11:00"
        assert "still trading" in desk.write("desk", "/api/closing", {"date": TODAY})[1]["error"]
        assert desk.write("desk", "/api/closing", {"date": TODAY, "anyway": True})[0] == 200


def test_the_preview_names_what_a_close_would_lack_and_closes_nothing(desk):
    desk.close(day(TODAY))
    policy = PolicyChange(Policy(day=DayPolicy(required_sources=("ANBIMA",))))
    later = [quote(f"2026-02-{each} 10:00", LTN, "rate", 13) for each in ("09", "10")]
    desk.publish(policy, position("2026-02-09 09:00", "F1", "NOPE3", 1.0), *later)
    until(desk.is_idle)
    found = desk.get("/api/closing")
    assert (found["date"], found["passes_over"]) == ("2026-02-10", ["2026-02-09"])
    assert found["late_sources"] == ["ANBIMA"]
    assert [each["instrument"] for each in found["unvalued"]] == ["NOPE3"]
    assert [each["instrument"] for each in found["stale"]] == ["AAAA3"]
    assert "passes over" in desk.write("desk", "/api/closing", {"date": "2026-02-10"})[1]["error"]
    assert len(desk.get("/api/closes")) == 1


def test_the_file_of_writers_takes_tokens_and_their_hashes(tmp_path):
    hashed = hashlib.sha256(TOKENS["controller"].encode()).hexdigest()
    text = f"\ufeff# who\r\n\r\nmesa de preços: {TOKENS['desk']}\r\ncontroller sha256:{hashed}\r\n"
    (path := tmp_path / "writers.txt").write_bytes(text.encode())
    access = Access(writers=read_writers(path))
    names = [access.writer(f"Bearer {each}") for each in (*TOKENS.values(), f"sha256:{hashed}")]
    assert names == ["mesa de preços", "controller", None]
    with pytest.raises(ValueError, match="has the reading token"):
        Access(token=TOKENS["desk"], writers=access.writers)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "names nobody"),
        ("desk secret", ":1: the line must end in a token"),
        ("secret-secret-secret", ":1: write a name"),
        ("a secret-secret-secret\nb secret-secret-secret", ":2: this token is on an earlier"),
        ("desk sha256:secret", ":1: sha256: must be"),
    ],
)
def test_a_bad_file_of_writers_names_the_line_and_never_the_token(tmp_path, text, said):
    (path := tmp_path / "writers.txt").write_text(text)
    with pytest.raises(ValueError, match=said) as error:
        read_writers(path)
    assert "secret" not in str(error.value).replace(str(path), "")
