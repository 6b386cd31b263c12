"""B3's lists of events, on synthetic rows in the layout that open clients of its site report."""

import csv
import gzip
import json
import zipfile
from datetime import date
from io import BytesIO

import pytest

from apreco import api
from apreco.schemas.events import Quote
from apreco.schemas.rows import Holding, Payment
from apreco.streams.feeds.loading import why_provisional

ISIN = "BRAAAAACNPR0"


def event(label, last_day="13/02/2026", isin=ISIN, **more):
    return {"isinCode": isin, "assetIssued": isin, "label": label, "lastDatePrior": last_day} | more


def page(cash=(), stock=(), subscriptions=()):
    lists = {"cashDividends": cash, "stockDividends": stock, "subscriptions": subscriptions}
    return json.dumps([{"code": "AAAA", **lists}])


def test_a_days_payments_are_added_and_go_ex_on_the_next_session(read):
    cash = [
        event("DIVIDENDO", rate="0,10000000000", paymentDate="20/05/2026"),
        event("DIVIDENDO", rate="0,10000000000", paymentDate="22/06/2026"),
        event("JRS CAP PROPRIO", rate="0,10000000000"),
        event("DIVIDENDO", isin="BRAAAAA04OR0", rate="0,1"),
        event("DIVIDENDO", "31/12/9999", rate="0,1"),
    ]
    [action] = read(page(cash))
    assert (action.symbol, action.dividend, action.bonus) == ("AAAA4", 0.3, 0)
    assert action.ex_date == date(2026, 2, 18)  # After Carnival.
    assert read(json.dumps(page(cash))) == [action]


@pytest.mark.parametrize(
    ("factors", "bonus"),
    [
        ({"DESDOBRAMENTO": "300,00000000000"}, 300),
        ({"BONIFICACAO": "5,00000000000"}, 5),
        ({"GRUPAMENTO": "0,10000000000"}, -90),
        ({"DESDOBRAMENTO": "7.900,00000000000", "GRUPAMENTO": "0,02500000000"}, 100),
    ],
)
def test_a_split_is_in_percent_and_a_reverse_split_a_ratio(read, factors, bonus):
    """Magazine Luiza's one into four, 5% and ten into one; Vivo's forty into one into eighty."""
    stock = [event(label, factor=factor) for label, factor in factors.items()]
    assert [action.bonus for action in read(page(stock=stock * 2))] == [bonus]


@pytest.mark.parametrize(
    "lists",
    [
        {"stock": [event("INCORPORACAO", factor="50,0")]},
        {"stock": [event("BONIFICACAO", factor="3,8", assetIssued="BRAAAAACNOR0")]},
        {"stock": [event("GRUPAMENTO", factor="10,0")]},
        {"subscriptions": [event("SUBSCRICAO", percentage="9,5", priceUnit="1,95")]},
    ],
)
def test_an_event_that_the_list_does_not_define_is_named_while_it_is_recent(warned, lists):
    actions, [warning] = warned(page(**lists), "events_20260220.json")
    assert (actions, "of AAAA4, ex on 2026-02-18, is not applied" in warning) == ([], True)
    assert warned(page(**lists), "events_20270220.json") == ([], [])


def test_an_odd_event_costs_itself_and_a_cut_list_is_refused(warned, refusals):
    text = page([event("DIVIDENDO", rate="não informado"), 7], [event("BONIFICACAO", factor="5,0")])
    actions, warnings = warned(text)
    assert ([x.bonus for x in actions], len(warnings)) == ([5], 2)
    assert "cut short" in refusals(text[:-40])[0]


def test_the_history_of_payments_is_by_class_and_by_lot(read, refusals):
    row = {"typeStock": "PNB", "valueCash": "12,5", "quotedPerShares": "1000"}
    text = json.dumps({"results": [row | {"lastDatePriorEx": "10/05/2005"}] * 2})
    [action] = read(text, "AAAA_cash.json")
    assert (action.symbol, action.dividend) == ("AAAA6", 0.025)
    assert "put the issuer's code in the name" in refusals(text)[0]


def test_an_isin_gives_b3s_own_ticker(data, read):
    path = data / "b3/trade_information/TradeInformationConsolidatedFile_20250127_1.csv.gz"
    with gzip.open(path, "rt", encoding="latin-1") as file:
        rows = [x for x in csv.reader(file, delimiter=";") if x[3:4] == ["CASH"]]
    listed = {
        x[1].removesuffix("B"): x[2] for x in rows if x[2][6:9] in ("ACN", "CDA", "CTF", "UNT")
    }
    listed = {ticker: isin for ticker, isin in listed.items() if ticker[-1].isdigit()}
    actions = read(page([event("DIVIDENDO", isin=x, rate="1,0") for x in listed.values()]))
    assert len(listed) > 800
    assert {action.symbol for action in actions} == listed.keys()


def test_a_dividend_is_paid_on_the_old_shares_and_an_old_split_is_not_applied(write):
    stock = [event("DESDOBRAMENTO", x, factor="100,0") for x in ("25/04/2008", "05/02/2026")]
    events = write(page([event("DIVIDENDO", "05/02/2026", rate="1,0")], stock), "e_20260206.json")
    prices = write("date,instrument,price\n2026-02-05,AAAA4,21\n2026-02-06,AAAA4,10\n", "p.csv")
    held = write('{"type":"position","fund":"F","instrument":"AAAA4","quantity":100}', "b.jsonl")
    with pytest.warns(api.InputWarning, match="action on AAAA4 of 2026-02-06 changes it"):
        rows = api.close(events, prices, held).rows
    assert [x.quantity for x in rows if type(x) is Holding and x.instrument == "AAAA4"] == [200]
    assert [x.amount for x in rows if type(x) is Payment] == [100]


def test_b3s_early_report_is_provisional_and_its_later_ones_are_not(data, write, warned):
    with zipfile.ZipFile(data / "b3/bvbg086/PR210423.zip") as archive:
        if len(names := archive.namelist()) == 1:
            archive = zipfile.ZipFile(BytesIO(archive.read(names[0])))
        early = archive.read(min(archive.namelist()))
    assert "of 18:10" in why_provisional(write(early[:100_000]))
    assert "settlements are not all out" in why_provisional(
        write(early.replace(b"T18:10", b"T19:10"))
    )
    for final in [*(data / "b3/sprd").iterdir(), *(data / "b3/bvbg086").iterdir()]:
        assert why_provisional(final) is None
    report = "<a><PricRpt><Dt>2021-04-23</Dt><TckrSymb>ISPU21</TckrSymb><LastPric>4170</LastPric>"
    [quote], [warning] = warned(report + "<AdjstdQtStin>U</AdjstdQtStin></PricRpt></a>")
    assert (type(quote), quote.closing, "provisional" in warning) == (Quote, False, True)
