"""What each kind of holding follows, and what is named as unknown."""

from collections import Counter

import pytest

from apreco import api
from apreco.schemas.events import Fund, Lot, Provision
from apreco.schemas.terms import Bdr, CreditWithoutTerms, EquityOption, FlexibleOption, ForeignCash
from apreco.schemas.terms.structured import Barrier
from tests.streams.engine import every_product
from tests.support import closing, curve, day, fixing, instrument, moment, position

TODAY = "2026-02-06"
PRE = curve(f"{TODAY} 18:00", "PRE", {1: 14.0, 2600: 14.0}, closing=True)
SHARE = closing(TODAY, "ABCD3", "price", 30)


def held(name, quantity, fund="F", **more):
    return position(None, fund, name, float(quantity), **more)


def by_factor(risk, fund="F"):
    totals = Counter()
    for row in risk.sensitivities():
        if isinstance(row, api.Sensitivity) and row.fund == fund:
            totals[row.factor] += row.change
    return dict(totals)


def unknown(risk, fund="F"):
    rows = (x for x in risk.sensitivities() if isinstance(x, api.UnknownRisk) and x.fund == fund)
    return {(row.instrument, row.factor) for row in rows}


def test_an_lfts_risk_is_its_spread_and_a_di1_does_not_hedge_it():
    risk = api.risk(
        *(closing(TODAY, "LFT-2030-03-01", "rate", 0.1), fixing("VNA_LFT", TODAY, 18_000)),
        *(closing(TODAY, "DI1F27", "rate", 14), held("LFT-2030-03-01", 100), held("DI1F27", -10)),
    )
    lft = 100 * 18_000 * (1.0011 ** -(1014 / 252) - 1.001 ** -(1014 / 252))
    di1 = -10 * 100_000 * (1.1401 ** -(224 / 252) - 1.14 ** -(224 / 252))
    assert by_factor(risk) == pytest.approx({"LFT_SPREAD": lft, "PRE": di1}, rel=0.002)


def test_a_quoted_index_future_is_its_spot_grown_on_the_curve():
    risk = api.risk(PRE, closing(TODAY, "INDJ26", "price", 185_000), held("INDJ26", 2))
    gain = 2 * 185_000 * (0.9 * (1.15 / 1.14) ** (45 / 252) - 1)
    assert risk.shock("IBOV=-10%", "PRE=+100bp")["F"].change == pytest.approx(gain, abs=0.01)


def test_with_no_curve_a_futures_carry_is_named_and_its_spot_is_known():
    risk = api.risk(closing(TODAY, "INDJ26", "price", 185_000), held("INDJ26", 2))
    assert (by_factor(risk), unknown(risk)) == ({"IBOV": 3700}, {("INDJ26", "PRE")})
    assert risk.shock("IBOV=-10%")["F"].unpriced == 0
    assert risk.shock("PRE=+1bp")["F"].change is None


def test_a_bdr_follows_its_share_and_the_dollar_together():
    risk = api.risk(
        instrument("ACME34", Bdr("ACME", 0.05, sponsored=True)),
        *(closing(TODAY, "ACME34", "price", 50), held("ACME34", 100)),
    )
    assert risk.shock("ACME=-20%", "USDBRL=+10%")["F"].change == round(5000 * (0.8 * 1.1 - 1), 2)


@pytest.mark.parametrize(
    ("shocks", "ratio"),
    [(["EURBRL=+5%"], 1.05), (["USDBRL=+5%"], 1), (["EURUSD=+5%", "USDBRL=+10%"], 1.05 * 1.1)],
)
def test_each_currency_is_a_factor_against_the_real(shocks, ratio):
    risk = api.risk(
        *(closing(TODAY, "USDBRL", "price", 5), closing(TODAY, "EURUSD", "price", 1.2)),
        *(instrument("EUR:cash", ForeignCash(currency="EUR")), held("EUR:cash", 1000)),
    )
    assert risk.shock(*shocks)["F"].change == round(6000 * (ratio - 1), 2)


def test_a_traded_option_keeps_the_volatility_that_its_premium_implies():
    call = instrument("CALL", EquityOption("ABCD3", "call", 31, day("2026-09-18")))
    book = PRE, call, held("CALL", 1000)
    premium = api.close(*book, SHARE, closing(TODAY, "CALL", "vol", 30)).prices["CALL"].pu
    fallen = closing(TODAY, "ABCD3", "price", 27), closing(TODAY, "CALL", "vol", 30)
    gain = 1000 * (api.close(*book, *fallen).prices["CALL"].pu - premium)
    risk = api.risk(*book, SHARE, closing(TODAY, "CALL", "price", premium))
    assert risk.shock("ABCD3=-10%")["F"].change == pytest.approx(gain, abs=0.02)


def test_a_spot_shocked_past_a_barrier_leaves_the_rebate():
    barrier = Barrier(kind="up_and_out", level=38, rebate=0.5, start=moment(TODAY), initial=30)
    terms = FlexibleOption(
        underlying="ABCD3", right="call", strike=31, expiry=day("2026-07-01"), barrier=barrier
    )
    book = PRE, SHARE, instrument("KO", terms), closing(TODAY, "KO", "vol", 30), held("KO", 1000)
    gain = 1000 * (0.5 - api.close(*book).prices["KO"].pu)
    assert api.risk(*book).shock("ABCD3=+30%")["F"].change == pytest.approx(gain, abs=0.01)


def test_debt_with_no_terms_moves_by_its_published_duration():
    figures = {"price": 1000, "rate": 7.0, "duration_days": 504}
    risk = api.risk(
        instrument("ABCD11", CreditWithoutTerms("IPCA")),
        *(closing(TODAY, "ABCD11", *each, source="ANBIMA") for each in figures.items()),
        held("ABCD11", 100),
    )
    gain = 100_000 * ((1.07 / 1.10) ** 2 - 1)
    assert risk.shock("IPCA=+100bp", "CREDIT=+200bp")["F"].change == pytest.approx(gain, rel=1e-3)


def test_it_looks_through_held_funds_and_names_what_they_cannot_price():
    risk = api.risk(
        *(SHARE, held("ABCD3", 1000, "MASTER"), held("WXYZ3", 1, "MASTER"), Fund("MASTER", 100)),
        *(held("MASTER", 40, "FEEDER"), Fund("FEEDER", 10), held("FEEDER", 5), held("ABCD3", 100)),
    )
    assert by_factor(risk) == {"ABCD3": 30 + 0.5 * 0.4 * 300}
    assert unknown(risk) == {("WXYZ3", None)}
    fallen = risk.shock("ABCD3=-10%")["F"]
    assert (fallen.change, fallen.unpriced_instruments) == (-900, ("WXYZ3",))


def test_funds_in_a_cycle_or_with_no_quotas_are_named():
    risk = api.risk(
        *(SHARE, Fund("A", 1), Fund("B", 1), Fund("C"), held("ABCD3", 1, "C")),
        *(held("B", 1, "A"), held("A", 1, "B"), held("C", 1)),
    )
    assert (unknown(risk, "A"), unknown(risk)) == ({("B", None)}, {("C", None)})


def test_a_lot_at_cost_has_no_risk_and_a_provision_takes_its_share():
    bond, lot = "LTN-2032-01-01", Lot("A", day("2026-01-05"), 13.0)
    risk = api.risk(
        *(closing(TODAY, bond, "rate", 13.5), held(bond, 10, lot=lot), SHARE, held("ABCD3", 100)),
        Provision(moment(TODAY), 40, instrument="ABCD3", author="committee", reason="a test"),
    )
    assert by_factor(risk) == {"ABCD3": 18}


@pytest.mark.parametrize(
    ("shocks", "says"),
    [
        (["ABCD4=-10%"], "no factor 'ABCD4'; did you mean ABCD3"),
        (["PRE=+1%"], "write its shock in bp"),
        (["ABCD3=+100bp"], "write its shock in %"),
        (["VOL=+5%"], "in points"),
        (["DI1F27=+100bp"], "shock PRE, which it follows"),
        (["PRE=100"], "needs its unit"),
        (["ABCD3=10-%"], "needs its unit"),
        (["PRE@4Y=1bp"], "no tenor"),
        (["PRE=1.000bp"], "thousands"),
        (["ABCD3=-100%"], "out of range"),
        (["PRE=+1bp", "DI=+2bp"], "twice"),
    ],
)
def test_a_shock_that_would_mislead_is_refused(shocks, says):
    risk = api.risk(SHARE, closing(TODAY, "DI1F27", "rate", 14), held("ABCD3", 1))
    with pytest.raises(ValueError, match=says):
        risk.shock(*shocks)


@pytest.fixture(scope="module")
def one_of_each():
    """A fund for each product, which is named after it."""
    events = every_product.events()
    names = {x["instrument"] for x in events if x["type"] == "position" and x["fund"] == "F1"}
    events += [position("2026-02-05", f"_{name}", name, 1e5) for name in sorted(names)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(api, "_warn", lambda problem: None)
        risk, funds = api.risk(*events), api.close(*events).valuations
    rows = risk.sensitivities()
    return risk, {name[1:]: fund for name, fund in funds.items() if name[0] == "_"}, rows


def test_every_product_has_a_sensitivity_or_is_named(one_of_each):
    _, funds, rows = one_of_each
    assert funds.keys() - {row.fund[1:] for row in rows} == {"BRL", "LOAN1"}
    named = {row.instrument for row in rows if isinstance(row, api.UnknownRisk)}
    assert named == {"BUNDC130", "FRCF28", "FUND-DI", "NO-DEED", "NO-TERMS", "SWAP-VOL", "VALE1"}


@pytest.mark.parametrize("factor", ["PRE", "IPCA", "CREDIT", "COUPON_USD", "RATES_USD"])
def test_every_products_key_rates_add_up_to_a_parallel_shock(one_of_each, factor):
    risk, _, rows = one_of_each
    totals = Counter()
    for row in rows:
        if isinstance(row, api.Sensitivity) and row.factor == factor:
            totals[row.fund] += row.change
    up, down = risk.shock(f"{factor}=+10bp"), risk.shock(f"{factor}=-10bp")
    for fund in up.keys() - {"F1", "FEEDER"}:
        slope = ((up[fund].change or 0) - (down[fund].change or 0)) / 20
        assert totals[fund] == pytest.approx(slope, rel=0.02, abs=1), fund


def test_a_shock_of_nothing_moves_nothing_whatever_came_before(one_of_each):
    risk, _, _ = one_of_each
    risk.shock("PRE=+500bp", "USDBRL=+40%", "PETR4=-50%", "VOL=+20pt")
    rows = risk.shock("PRE=0bp", "CREDIT=0bp", "COUPON_USD=0bp", "USDBRL=0%", "PETR4=0%", "VOL=0pt")
    assert max(abs(row.change or 0) for row in rows.values()) < 0.05


_SPREADS = ("CREDIT", "LFT_SPREAD")
_ROUGH = ("EURC120", "EURUSD-P", "IRS1", "CDS1", "CLN1", "SWAP-SHARE")
"""Their DV01s leave out a second currency's curve or a clause, or are of a continuous rate."""


def test_every_products_live_dv01s_agree_with_its_sensitivities(one_of_each):
    _, funds, rows = one_of_each
    curves, spreads = Counter(), Counter()
    for row in rows:
        if isinstance(row, api.Sensitivity) and row.bump == "1bp":
            (spreads if row.factor in _SPREADS else curves)[row.fund[1:]] -= row.change
    for name in {name for name, fund in funds.items() if not fund.risk_unknown} - {*_ROUGH}:
        fund = funds[name]
        floating = 0.03 * abs(fund.spread_dv01) + 1
        assert fund.dv01 == pytest.approx(curves[name], rel=0.03, abs=floating), name
        if name not in ("COE1", "SWAP-RISKY"):
            assert fund.spread_dv01 == pytest.approx(spreads[name], rel=0.01, abs=1), name


@pytest.mark.parametrize("name", ["USD:cash", "GLOBAL33", "D1", "DDIF27", "N1", "DOLH26", "SCS1"])
def test_what_is_in_dollars_has_their_delta(one_of_each, name):
    _, funds, rows = one_of_each
    [gain] = (x.change for x in rows if x.fund[1:] == name and getattr(x, "factor", "") == "USDBRL")
    assert funds[name].delta / 100 == pytest.approx(gain, rel=0.001)


def test_every_product_that_moves_with_a_price_has_a_live_delta_or_is_named(one_of_each):
    _, funds, rows = one_of_each
    moved = {x.fund[1:] for x in rows if isinstance(x, api.Sensitivity) and x.bump == "1%"}
    assert {
        x for x in moved & funds.keys() if not (funds[x].delta or funds[x].risk_unknown)
    } == set()


def test_a_valuation_names_the_holdings_that_its_totals_leave_out(one_of_each):
    named = {name for name, fund in one_of_each[1].items() if fund.risk_unknown}
    with_no_model = {"BUNDC130", "FUND-DI", "NO-DEED", "NO-TERMS"}
    with_no_one_delta = {"CONV11", "NDF1", "SWAP-ABROAD", "SWAP-CAPPED", "SWAP-NOTE"}
    assert named == {*with_no_model, *with_no_one_delta, "N2", "T3", "VALE3"}  # It is owed a right.
    book = held("ABCDA10", 1, "MASTER"), Fund("MASTER", 1), held("MASTER", 1)
    funds = api.close(closing(TODAY, "ABCDA10", "price", 2), *book).valuations
    assert (funds["MASTER"].risk_unknown, funds["F"].risk_unknown) == (("ABCDA10",), ("MASTER",))
