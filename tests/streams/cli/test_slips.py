"""An operator's slips, at the command line. Synthetic events, on a journal."""

import asyncio
from pathlib import Path

import pytest

from apreco.schemas.events import Fund, PolicyChange
from apreco.schemas.policy import FundPolicy, Policy
from apreco.streams.cli import log_closing, service
from tests.streams.cli.test_book_dates import FEB_4, FEB_5, FEB_6, LOG, book, bought, events
from tests.support import closing, moment


@pytest.fixture
def start(apreco, monkeypatch):
    """`apreco run`, as far as the publishing of its paths."""

    async def serve(*_):
        pass

    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr("apreco.streams.agents.app.serve", serve)
            patch.setattr(service, "stop_on_signal", asyncio.Event)
            patch.setattr(service.logs, "set_up", lambda *_: None)
            assert apreco("run", *arguments, *LOG).status == 0

    return run


def prices(*days):
    return events(f"{days[0]}.jsonl", *(closing(each, "AAAA3", "price", 10) for each in days))


def held(outcome):
    return {fund: row["quantity"] for fund, row in outcome.of("holding", "fund").items()}


@pytest.mark.parametrize("first", ["run", "publish"])
@pytest.mark.parametrize("with_market", [False, True])
def test_a_restart_keeps_the_trades_since(apreco, jsonl, start, first, with_market):
    apreco("publish", prices(FEB_4), *LOG)
    paths = [book("F,AAAA3,200,"), *[prices(FEB_4)] * with_market]
    start(*paths) if first == "run" else apreco("publish", *paths, *LOG)
    for count, date in enumerate((FEB_4, FEB_5, FEB_6), 1):
        apreco("publish", prices(date), events("trades.jsonl", bought(date, 100)), *LOG)
        start(*paths)
        assert held(jsonl("close", *LOG)) == {"F": 200 + 100 * count}


def test_a_restart_publishes_only_the_fund_whose_book_was_edited(apreco, jsonl, start):
    start(prices(FEB_4), book("F,AAAA3,200,", "G,AAAA3,7,"))
    apreco("publish", prices(FEB_5), events("trades.jsonl", bought(FEB_4, 100)), *LOG)
    start(prices(FEB_4), book("F,AAAA3,200,", "G,AAAA3,8,"))
    assert held(jsonl("close", *LOG)) == {"F": 300, "G": 8}


def test_a_restart_undoes_no_corrected_book_policy_or_count_of_quotas(apreco, jsonl, start):
    Path("policy.toml").write_text("")
    paths = prices(FEB_4), events("quotas.jsonl", Fund("F", 10.0)), "--policy", "policy.toml"
    start(book(f"F,AAAA3,200,{FEB_4}"), *paths)
    policy = PolicyChange(Policy(funds=FundPolicy(quota_decimals=3)))
    later = events("later.jsonl", Fund("F", 30.0), policy)
    apreco("publish", book(f"F,AAAA3,250,{FEB_4}"), later, *LOG)
    start(book(f"F,AAAA3,200,{FEB_4}"), *paths)
    assert jsonl("close", *LOG).of("valuation", "fund")["F"]["quota"] == 83.333


def test_a_close_with_no_date_is_refused_while_its_day_trades(apreco, jsonl, monkeypatch):
    apreco("publish", prices(FEB_4, FEB_5), *LOG)
    monkeypatch.setattr(log_closing, "_now", lambda: moment(f"{FEB_5} 12:00"))
    refused = apreco("close", *LOG)
    assert refused.status == 2
    assert f"--date {FEB_4}" in refused.err
    assert list(jsonl("close", *LOG, "--date", FEB_4).of("close", "date")) == [FEB_4]
    assert f"--date {FEB_5}" in apreco("close", *LOG).err
    monkeypatch.setattr(log_closing, "_now", lambda: moment(f"{FEB_5} 18:01"))
    assert jsonl("close", *LOG).of("close", "date")[FEB_5]["revision"] == 1


def test_a_close_that_passes_over_a_day_names_it(apreco):
    apreco("publish", prices(FEB_4), *LOG)
    apreco("close", *LOG)
    apreco("publish", prices(FEB_5, FEB_6), *LOG)
    assert f"passes over {FEB_5}" in apreco("close", *LOG).err


@pytest.mark.parametrize("command", [("close",), ("publish", *LOG)])
def test_a_file_with_a_mistyped_year_is_named(apreco, command):
    assert apreco(*command, prices(FEB_4, FEB_5)).err.count("warning") == 0
    for mistyped in ("2016-02-05", "2036-02-06"):
        told = apreco(*command, prices(FEB_4, FEB_5, FEB_6, mistyped)).err
        assert f"{FEB_4}.jsonl:4: it is dated {mistyped}" in told
