import pytest

from apreco.schemas.events import Fund
from apreco.schemas.rows import Holding, Unpriced
from apreco.schemas.terms import Quota, UnlistedShare
from tests.pricers.products.equities.stakes import EVE, TODAY, alerts, ex, on, outcome, policy, rows
from tests.support import closing, fixing, instrument, position, quote, trade

CNPJ, DIGITS = "11.222.333/0001-81", "11222333000181"
HELD = position(None, "F", CNPJ, 10)


def published(date, value, **more):
    return fixing(f"QUOTA:{DIGITS}", date, value, **more)


def test_an_open_fund_needs_no_terms_and_takes_the_quota_of_the_day():
    quotas = published(EVE, 2.5), published(TODAY, 2.6), published("2026-02-09", 2.7)
    assert outcome(CNPJ, HELD, *quotas, on(TODAY)) == (2.6, "quota", 2, False)
    late = published(TODAY, 2.6, published="2026-02-09")
    assert outcome(CNPJ, HELD, quotas[0], late, on(TODAY)) == (2.5, "last_quota", 2, True)
    assert f"no QUOTA:{DIGITS} fixing up to {TODAY}" in outcome(CNPJ, HELD, on(TODAY))


@pytest.mark.parametrize(
    ("terms", "lag", "oldest", "too_old"),
    [
        (Quota(), 2, "2026-02-04", "2026-02-03"),
        (Quota(quota="opening"), 0, EVE, "2026-02-04"),
        (Quota("FIDC", quota="monthly"), 0, "2025-12-31", "2025-11-28"),
    ],
)
def test_how_old_a_quota_may_be_and_still_be_current(terms, lag, oldest, too_old):
    events = instrument(CNPJ, terms), policy(quota_lag_days=lag), on(TODAY)
    assert outcome(CNPJ, *events, published(oldest, 2))[1::2] == ("quota", False)
    assert outcome(CNPJ, *events, published(too_old, 2))[1::2] == ("last_quota", True)


def test_a_quota_is_given_up_after_ninety_days_though_it_closed_yesterday():
    events = HELD, published("2025-11-07", 2), on(EVE)
    assert outcome(CNPJ, *events)[1] == "last_quota"
    assert "serves for 90 days at most" in outcome(CNPJ, *events, on(TODAY))


def test_an_amortisation_comes_off_an_earlier_quota_and_is_no_loss():
    events = HELD, published(EVE, 100), on(EVE), ex(CNPJ, TODAY, dividend=30.0), on(TODAY)
    holding, due = rows(Holding, *events)
    assert (holding.value, holding.pnl, holding.issuer, due.value) == (700, 0, DIGITS, 300)


def test_only_a_held_funds_quota_raises_alerts():
    jump = published(EVE, 2), on(EVE), published(TODAY, -1), on(TODAY)
    assert alerts(*jump) == {}
    assert {rule for rule, _ in alerts(*jump, HELD)} == {"price_band", "zero_price"}


def test_a_fund_of_the_book_is_no_outside_fund():
    inner = Fund(CNPJ, 100.0), position(None, CNPJ, "BRL", 500)
    events = HELD, *inner, published(TODAY, 4), on(TODAY)
    assert [row.value for row in rows(Holding, *events) if row.fund == "F"] == [50]
    assert rows(Unpriced, *events) == []


def test_the_sources_of_a_closed_fund_in_order():
    sources = {
        ("closing_price", 101): [closing(TODAY, "ABCD11", "price", 101, source="B3")],
        ("last_trade", 102): [trade(TODAY, "ABCD11", 1, 102)],
        ("indicative_value", 103): [fixing("IOPV:ABCD11", TODAY, 103)],
        ("published_price", 104): [closing(TODAY, "ABCD11", "price", 104, source="ANBIMA")],
        ("pool_median", 106): [
            quote(TODAY, "ABCD11", "price", price, source=f"broker {price}")
            for price in (105, 106, 109)
        ],
        ("last_close", 107): [closing(EVE, "ABCD11", "price", 107, source="B3")],
        ("quota", 108): [published(TODAY, 108)],
    }
    for source, price in list(sources):
        events = [event for each in sources.values() for event in each]
        terms = instrument("ABCD11", Quota("closed", CNPJ))
        assert outcome("ABCD11", terms, on(TODAY), *events)[:2] == (price, source)
        del sources[source, price]


def test_a_listed_quota_goes_to_its_administrator_after_thirty_sessions():
    # B3 is closed on 24, 25 and 31 December and on 1 January: 6 February is the 30th session.
    traded = closing("2025-12-22", "ABCD11", "price", 90), published("2026-01-30", 100)
    events = instrument("ABCD11", Quota("FII", CNPJ, "monthly")), *traded, on("2026-01-15")
    assert outcome("ABCD11", *events, on(TODAY)) == (90, "last_close", 2, True)
    monday = on("2026-02-09")
    assert outcome("ABCD11", *events, monday) == (100, "quota", 3, False)
    assert outcome("ABCD11", *events, monday, policy(max_untraded_sessions=31))[0] == 90


def test_a_committee_may_prefer_the_quota_to_the_market():
    terms = instrument("ABCD11", Quota("FII", CNPJ, method="quota"))
    events = terms, closing(TODAY, "ABCD11", "price", 90), published(TODAY, 100)
    assert outcome("ABCD11", *events)[:2] == (100, "quota")
    assert alerts(*events) == {}


@pytest.mark.parametrize("terms", [UnlistedShare(), Quota("FIP", method="appraisal")])
def test_a_fair_value_goes_from_cost_to_appraisal_to_review(terms):
    events = [instrument("Alfa", terms), on(TODAY)]
    assert "no APPRAISAL:ALFA fixing" in outcome("Alfa", *events)
    for record, date, value, source in [
        ("COST", "2025-03-10", 10, "cost"),
        ("APPRAISAL", "2025-06-30", 14, "appraisal"),
        ("REVIEW", "2025-09-30", 13, "review"),
        ("APPRAISAL", "2025-12-31", 15, "appraisal"),
    ]:
        events.append(fixing(f"{record}:ALFA", date, value))
        assert outcome("Alfa", *events) == (value, source, 3, False)


def test_the_equity_method_is_the_book_value_less_dividends_since_and_never_below_zero():
    events = instrument("A", UnlistedShare("equity_method")), ex("A", EVE, dividend=1.5), on(TODAY)
    assert outcome("A", *events, fixing("BOOK_VALUE:A", "2025-12-31", 8))[:2] == (
        6.5,
        "equity_method",
    )
    assert outcome("A", *events, fixing("BOOK_VALUE:A", "2025-12-31", -8))[0] == 0


@pytest.mark.parametrize(
    ("method", "dates", "overdue"),
    [
        ("appraisal", {"APPRAISAL": "2025-11-06"}, set()),
        ("appraisal", {"APPRAISAL": "2025-11-05"}, {"review"}),
        ("appraisal", {"APPRAISAL": "2025-02-06", "REVIEW": "2025-11-06"}, set()),
        ("appraisal", {"APPRAISAL": "2025-02-05", "REVIEW": "2025-11-06"}, {"appraisal"}),
        ("appraisal", {"APPRAISAL": "2025-02-05", "COST": "2026-01-05"}, {"appraisal", "review"}),
        ("appraisal", {"COST": "2025-01-06"}, {"appraisal", "review"}),
        ("equity_method", {"BOOK_VALUE": "2025-06-30"}, set()),
        ("equity_method", {"BOOK_VALUE": "2024-12-31"}, {"appraisal"}),
        ("quota", {"QUOTA": TODAY}, set()),
        ("quota", {"QUOTA": TODAY, "APPRAISAL": "2025-06-30"}, {"review"}),
    ],
)
def test_a_fip_is_reviewed_each_quarter_and_appraised_each_year(method, dates, overdue):
    known = [fixing(f"{record}:P", date, 10) for record, date in dates.items()]
    found = alerts(instrument("P", Quota("FIP", method=method)), *known, on(TODAY))
    assert {rule for rule, _ in found} - {"stale_quote"} == {f"{x}_overdue" for x in overdue}
    assert (("stale_quote", "P") in found) == ("appraisal" in overdue)


def test_terms_name_what_is_wrong():
    with pytest.raises(ValueError, match='"123" is no CNPJ'):
        Quota(cnpj="123")
    with pytest.raises(ValueError, match="only a FIP is valued by appraisal"):
        Quota("FII", method="appraisal")


def test_an_etf_that_did_not_trade_takes_its_indicative_value():
    events = instrument("ABCD11", Quota("ETF")), fixing("IOPV:ABCD11", TODAY, 103), on(TODAY)
    assert outcome("ABCD11", *events)[:2] == (103, "indicative_value")
    assert outcome("ABCD11", *events, closing(TODAY, "ABCD11", "price", 102))[0] == 102
