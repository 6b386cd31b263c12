"""What a close proves: its digests, its chain, its rows and its holidays. All is synthetic."""

import hashlib
import json
from importlib.metadata import version

import pytest
from msgspec import structs

from apreco.pricers.conventions import holiday_lists
from apreco.pricers.models import federal_bonds
from apreco.pricers.products.federal_bonds.block import Bonds
from apreco.schemas.events import Fund, PolicyChange
from apreco.schemas.policy import DecisionPolicy, Policy
from apreco.schemas.terms.offshore_rates import Cds
from apreco.streams.log.archive import read_archive, write_archive
from tests.support import closing, curve, day, instrument, position, write_events

EVE, TODAY, LATER = "2026-02-05", "2026-02-06", "2026-02-09"
LTN = "LTN-2032-01-01"
JOURNAL = ("--journal", "log")


def book(date):
    held = [position(date, "F", "PETR4", 100.0), position(date, "F", LTN, 1.0), Fund("F", 10.0)]
    return [*held, closing(date, "PETR4", "price", 30), closing(date, LTN, "rate", 13.4954)]


@pytest.fixture
def close(apreco, jsonl, tmp_path):
    def run(date, events=()):
        apreco("publish", write_events(tmp_path / "in.jsonl", [*book(date), *events]), *JOURNAL)
        return jsonl("close", *JOURNAL, "--archive", date)

    return run


def altered(path, change):
    write_archive(path, change(read_archive(path)))


def sha256(*lines):
    text = "\n".join(json.dumps(each, separators=(",", ":")) for each in lines)
    return hashlib.sha256(text.encode()).hexdigest()


def test_the_digests_are_as_the_manual_says(close):
    """ANBIMA's PU of that LTN on that day is 476.413959."""
    eve, row = close(EVE).rows[-1], close(TODAY).rows[-1]
    assert row["book_digest"] == sha256(
        ["book", row["digest"]],
        ["holding", "F", LTN, "", "1.0", "476.41"],
        ["holding", "F", "PETR4", "", "100.0", "3000.0"],
        ["valuation", "F", "3476.41", "10.0", "347.641"],
    )
    link = ["chain", eve["chain_digest"], TODAY, 1, row["digest"], row["book_digest"]]
    assert row["chain_digest"] == sha256(link)
    for name in ("numpy", "scipy", "holidays"):
        assert row["libraries"][name] == version(name)


def test_a_replay_with_a_holding_doubled_is_not_verified(close, jsonl, tmp_path):
    def doubled(archive):
        for records in archive.records.values():
            records[:] = [
                structs.replace(x, value=x.value.replace(b"100.0", b"200.0")) for x in records
            ]
        return archive

    close(TODAY)
    altered(tmp_path / TODAY, doubled)
    outcome = jsonl("replay", TODAY)
    assert outcome.status == 1
    assert "the quantity of PETR4 in F was 100.0, and is now 200.0" in outcome.err
    listed = [row for row in outcome.rows if row["type"] == "difference"]
    assert [(each["of"], each["field"], each["replayed"]) for each in listed] == [
        ("holding", "quantity", 200),
        ("holding", "value", 6000),
        ("valuation", "quota", 647.641),
        ("valuation", "value", 6476.41),
    ]


@pytest.mark.parametrize("source", [JOURNAL, (TODAY,)])
def test_after_a_formula_changes_what_was_published_is_still_seen(
    close, jsonl, monkeypatch, source
):
    published, price = close(TODAY), federal_bonds.official_pu
    monkeypatch.setattr(federal_bonds, "official_pu", lambda *x: price(*x) + 1)
    assert f"the pu of {LTN} was 476.413959, and is now 477.413959" in jsonl("replay", *source).err
    assert jsonl("replay", *source, "--published").rows == published.rows
    explained = jsonl("explain", LTN, *source)
    assert (explained.status, explained.rows[0]["published"]["pu"]) == (1, 476.413959)
    assert "this is not the price that apreco" in explained.err
    untouched = jsonl("explain", "PETR4", *source)
    assert (untouched.status, untouched.err) == (0, "")


def test_with_no_rows_kept_explain_doubts_a_close_that_differs(close, jsonl, tmp_path):
    close(TODAY)
    other = structs.replace(read_archive(tmp_path / TODAY).close, digest="0" * 64)
    altered(tmp_path / TODAY, lambda each: structs.replace(each, close=other, rows=None))
    assert "this may not be the price" in jsonl("explain", LTN, TODAY).err
    assert jsonl("replay", TODAY, "--published").status == 2


def test_one_kept_digest_vouches_for_every_earlier_close(close, apreco, tmp_path):
    *_, kept = (close(date).rows[-1]["chain_digest"] for date in (EVE, TODAY, LATER))
    for source in (JOURNAL, (LATER, EVE, TODAY)):
        assert "vouches for 3 of 3" in apreco("verify", *source, "--digest", kept).err
    assert apreco("verify", EVE, TODAY, "--digest", kept).status == 1
    assert "is not chained to" in apreco("verify", EVE, LATER).err

    other = write_events(tmp_path / "other.jsonl", [*book(EVE), position(EVE, "F", "BRL", 1.0)])
    apreco("close", other, "--archive", "other")
    assert "is not chained to" in apreco("verify", "other", TODAY, LATER).err
    altered(tmp_path / EVE, lambda x: structs.replace(x, rows=x.rows.replace(b"3000", b"3001")))
    for command in ("verify", "replay"):
        outcome = apreco(command, EVE)
        assert (outcome.status, "do not give its digests" in outcome.err) == (1, True)


def test_a_replay_uses_the_holidays_that_the_close_used(close, jsonl, tmp_path, monkeypatch):
    terms = {"notional": 1e7, "protection": "bought", "reference": "X", "spread": 1.0}
    abroad = [
        instrument(
            "CDS", Cds(currency="USD", start=day("2025-12-22"), maturity=day("2027-12-20"), **terms)
        ),
        closing(TODAY, "USDBRL", "price", 5.25),
        *(curve(TODAY, x, {365: 3.0}, basis="linear_360") for x in ("RATES_USD", "CDS_X")),
    ]
    pu, installed = close(TODAY, abroad).of("mark")["CDS"]["pu"], holiday_lists._installed

    def upgraded(centre, year):
        known = installed(centre, year)
        return structs.replace(known, dates=(*known.dates, day("2026-03-20")))

    monkeypatch.setattr(holiday_lists, "_installed", upgraded)
    with holiday_lists.using(()):  # As in a new process, nothing is cached.
        assert jsonl("close", "in.jsonl").of("mark")["CDS"]["pu"] != pu
        for source in (JOURNAL, (TODAY,)):
            assert "verified" in jsonl("replay", *source).err
            assert jsonl("explain", "CDS", *source).rows[0]["row"]["pu"] == pu


def test_a_trial_policy_waits_for_no_approval(close, jsonl, tmp_path):
    close(TODAY, [PolicyChange(Policy(decisions=DecisionPolicy(second_person=True)))])
    (tmp_path / "p.toml").write_text("[prices]\nfederal_bond_decimals = 2\n")
    assert jsonl("replay", TODAY, "--policy", "p.toml").of("change")[LTN]["after"] == 476.41


def with_rows_edited(old, new):
    return lambda archive: structs.replace(archive, rows=archive.rows.replace(old, new, 1))


@pytest.mark.parametrize(
    "edit",
    [
        with_rows_edited(f'"date":"{TODAY}"'.encode(), f'"date":"{EVE}"'.encode()),
        lambda x: structs.replace(x, close=structs.replace(x.close, unpriced=3)),
    ],
)
def test_rows_must_have_the_date_and_the_counts_of_their_close(close, apreco, tmp_path, edit):
    close(TODAY)
    altered(tmp_path / TODAY, edit)
    assert [apreco(command, TODAY).status for command in ("verify", "replay")] == [1, 1]


def test_what_the_digests_cannot_vouch_for_is_named(close, apreco, tmp_path):
    close(TODAY)
    assert "warning" not in apreco("replay", TODAY).err + apreco("verify", TODAY).err
    altered(tmp_path / TODAY, with_rows_edited(b'"rate":13.4954', b'"rate":12.0'))
    assert "what is kept differs in rate" in apreco("replay", TODAY).err
    altered(tmp_path / TODAY, lambda archive: structs.replace(archive, rows=None))
    assert "only its link is checked" in apreco("verify", TODAY).err


def test_with_no_book_digest_the_funds_are_held_to_the_published_rows(close, apreco, tmp_path):
    close(TODAY)
    unchained = {"book_digest": None, "chain_digest": None}
    path = tmp_path / TODAY
    altered(path, lambda x: structs.replace(x, close=structs.replace(x.close, **unchained)))
    assert apreco("replay", TODAY).status == 0
    altered(path, with_rows_edited(b'"quantity":100.0', b'"quantity":50.0'))
    outcome = apreco("replay", TODAY)
    assert outcome.status == 1
    assert "the quantity of PETR4 in F was 50.0, and is now 100.0" in outcome.err


def test_a_products_bug_does_not_stop_explain_or_a_replay_to_a_moment(close, jsonl, monkeypatch):
    close(TODAY)
    monkeypatch.setattr(Bonds, "price", lambda *_: {}["bug"])
    for source in ("in.jsonl", TODAY):
        assert jsonl("explain", "PETR4", source).status == 0
        assert "a bug in apreco" in jsonl("explain", LTN, source).out
    then = jsonl("replay", TODAY, "--until", "19:00")
    assert (then.status, list(then.of("mark")), list(then.of("unpriced"))) == (1, ["PETR4"], [LTN])
