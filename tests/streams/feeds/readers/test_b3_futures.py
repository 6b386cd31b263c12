"""BD_Final and the intraday JSON. The figures are those printed in the files."""

import json

import pytest

from tests.support import moment

BULLETIN = "b3/bd/BD_Final_20150102.txt"
SNAPSHOT = "b3/intraday_quotes/derivativos_intradia_20260310_{}"


def test_the_bulletin_gives_settlements_and_signed_adjustments(official, figures):
    found = figures(official(BULLETIN))
    assert found["DI1F16"] == {
        "price": 88651.50,
        "previous": 88603.85,
        "adjustment": 47.65,
        "trades": 1238,
    }
    assert found["INDJ15"]["adjustment"] == -1554
    assert found["FRCF16"] == {"rate": 2.63, "trades": 24}
    assert "adjustment" not in found["DAPK24"]  # Nobody held it.
    assert found["OZ2D"]["price"] == 100


def test_a_cut_bulletin_is_refused_and_a_damaged_record_named(data, refusals, warned):
    first, second = (data / BULLETIN).read_text(encoding="latin-1").splitlines()[:2]
    [cut] = refusals(f"{first}\n{second[:300]}")
    assert cut.startswith("input:2: the last line is cut short")
    _, [damaged] = warned(f"{first}\n{second[:240]}x{second[241:]}\n")
    assert damaged.startswith("input:2: the value")


def test_a_snapshot_gives_ticks_in_the_unit_that_each_contract_trades_in(official, figures):
    events = official(SNAPSHOT.format("DI1.json"))
    assert {(each.time, each.closing) for each in events} == {
        (moment("2026-03-10 14:51:58"), False)
    }
    assert figures(events)["DI1J30"] == {
        "rate": 13.195,
        "previous_rate": 13.558,
        "bid": 13.21,
        "ask": 13.225,
        "trades": 21,
    }
    dollar = figures(official(SNAPSHOT.format("DOL.json.gz")))
    assert (dollar["DOLJ26"]["price"], dollar["DOLJ26"]["previous"]) == (5168, 5235.872)
    assert len(dollar) == 26 + 8  # Every future, and the options that traded.
    assert "FRCJ26" not in figures(official(SNAPSHOT.format("FRC.json")))


def synthetic_snapshot(status="OK", price=13.2):
    security = {"symb": "DI1F27", "mkt": {"cd": "FUT"}, "SctyQtn": {"curPrc": price}}
    whole = {"BizSts": {"cd": status}, "Msg": {"dtTm": "2026-03-10 10:00:00"}, "Scty": [security]}
    return json.dumps(whole, indent=1)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (synthetic_snapshot()[:-30], "the JSON is cut short or damaged"),
        (synthetic_snapshot(status="NOK"), 'B3 answered "NOK"'),
        (synthetic_snapshot(price="13,2"), 'input:10: curPrc "13,2" is not a number'),
        (synthetic_snapshot(price=float("nan")), 'input:10: curPrc "nan" is not a number'),
    ],
)
def test_a_bad_snapshot_is_refused_with_its_cause(refusals, text, problem):
    [found] = refusals(text)
    assert problem in found
