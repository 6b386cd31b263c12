import json
import math

import pytest
from msgspec import structs

from apreco.schemas import codec
from apreco.schemas.credit_policy import CreditPolicy
from apreco.schemas.events import CorporateAction, Override, PolicyChange
from apreco.schemas.policy import OptionPolicy, Policy
from apreco.schemas.rows import Valuation
from apreco.schemas.terms.structured import (
    Certificate,
    Coe,
    CreditRisk,
    Di1Option,
    FlexibleOption,
    FutureOption,
    FxOption,
    IdiOption,
    OptionLeg,
    OptionStructure,
    Warrant,
)
from tests.pricers.products.structured.markets import (
    DISCOUNT,
    DOLLAR,
    DOLLAR_DISCOUNT,
    DOLLAR_FORWARD,
    EURO,
    EURO_DISCOUNT,
    EXPIRY,
    RATE,
    TODAY,
    YEARS,
    barrier,
    black,
    grid,
    market,
    payments,
    scholes,
)
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    instrument,
    ledger_of,
    marks_of,
    moment,
    position,
    quote,
    republished,
)

CALL = {"right": "call", "expiry": EXPIRY}
SHARE_CALL = FlexibleOption(underlying="PETR4", strike=31.0, **CALL)
SHARE_FORWARD = 30 / DISCOUNT


def mark(terms, *events, vol=None):
    vols = [closing(TODAY, "X", "vol", vol)] if vol else []
    return marks_of([*market(), instrument("X", terms), *vols, *events])["X"]


def near(value):
    return pytest.approx(value, abs=1e-6)


def test_dollar_option_has_garman_kohlhagens_price_and_greeks_for_a_contract():
    row = mark(FxOption(strike=5200.0, per=1000.0, multiplier=50.0, **CALL), vol=15)
    theirs = scholes(1, 5000, 5200, 15, carry=math.log(DOLLAR_FORWARD / DOLLAR) / YEARS)
    assert (row.pu, row.spot, row.vol, row.source) == (
        near(theirs.NPV()),
        5000,
        15,
        "reference_vol",
    )
    assert row.contract_value == near(50 * row.pu)
    per_contract = [
        theirs.delta(),
        theirs.gamma(),
        theirs.vega() * math.sqrt(YEARS) / 100,
        theirs.theta() / YEARS / 252,
        theirs.rho() * YEARS / 100,
    ]
    ours = [row.delta, row.gamma, row.vega, row.theta, row.rho]
    assert ours == pytest.approx([50 * each for each in per_contract], rel=1e-7)


def test_currency_pair_is_priced_in_its_own_currency_and_valued_in_reais():
    row = mark(FxOption(base="EUR", currency="USD", strike=1.22, multiplier=1e3, **CALL), vol=8)
    forward = EURO / DOLLAR * EURO_DISCOUNT / DOLLAR_DISCOUNT
    assert row.pu == near(black("call", forward, 1.22, 8, DOLLAR_DISCOUNT))
    assert row.contract_value == near(row.pu * 1000 * DOLLAR)


def test_option_on_a_future_prefers_the_reference_premium_and_implies_its_volatility():
    terms = FutureOption(future="INDQ26", strike=155_000.0, **CALL)
    premium = black("call", 150_000, 155_000, 22)
    assert mark(terms, vol=22).pu == near(premium)
    row = mark(terms, closing(TODAY, "X", "reference", premium), vol=30)
    assert (row.source, row.pu, row.vol) == ("reference_premium", premium, near(22))


def test_idi_option_matches_the_worked_example_and_accrues_a_late_index():
    events = [
        curve("2014-12-12", "PRE", {263: 12.55}),
        *(
            instrument(
                right, IdiOption(series="I", right=right, strike=196500.0, expiry=day("2016-01-04"))
            )
            for right in ("call", "put")
        ),
        *(quote("2014-12-12", right, "vol", 0.8119187) for right in ("call", "put")),
        fixing("I", "2014-12-11", 173625.37),
    ]
    assert "CDI fixing for 2014-12-11" in marks_of(events)["call"].reason
    rows = marks_of([*events, fixing("CDI", "2014-12-11", 11.59)])
    assert rows["call"].spot == 173700.94  # As B3 published it.
    assert [round(rows[right].pu, 2) for right in ("call", "put")] == [580.05, 569.50]


def test_di1_option_settles_on_the_difference_of_two_pus():
    terms = Di1Option(months=6, strike=13.0, **CALL)
    row = marks_of([instrument("X", terms), quote("2026-07-01", "DI1F27", "rate", 14)])["X"]
    pus = [100_000 / rate ** (127 / 252) for rate in (1.13, 1.14)]
    assert (row.source, row.pu) == ("payoff", near(pus[0] - pus[1]))


@pytest.mark.parametrize("kind", ["up_and_in", "up_and_out", "down_and_in", "down_and_out"])
@pytest.mark.parametrize("right", ["call", "put"])
def test_dollar_barriers_match_quantlib_through_the_engine(kind, right):
    side, level = (-1, 5600.0) if kind.startswith("up") else (1, 4700.0)
    clause = barrier(kind, level, initial=5000.0, rebate=12.0)
    terms = FxOption(right=right, strike=5100.0, expiry=EXPIRY, per=1000.0, barrier=clause)
    carry, sign = math.log(DOLLAR_FORWARD / DOLLAR) / YEARS, 1 if right == "call" else -1
    theirs = scholes(sign, 5000, 5100, 15, carry, level, side, kind.endswith("in"), 12.0)
    assert mark(terms, vol=15).pu == near(theirs.NPV())


def test_cap_is_a_second_option_sold_at_its_own_volatility():
    row = mark(structs.replace(SHARE_CALL, cap=36.0), grid("PETR4", {31.0: 30.0, 36.0: 26.0}))
    assert row.pu == near(
        black("call", SHARE_FORWARD, 31, 30) - black("call", SHARE_FORWARD, 36, 26)
    )


def test_counterparty_spread_is_its_curves_or_else_the_fixed_one():
    terms = structs.replace(SHARE_CALL, counterparty=CreditRisk("BANK", 2.0))
    safe = black("call", SHARE_FORWARD, 31, 30)
    assert mark(terms, vol=30).pu == near(safe * math.exp(-0.02 * YEARS))
    published = curve(TODAY, "BANK", {96: 1.0})
    assert mark(terms, published, vol=30).pu == near(safe * math.exp(-0.01 * YEARS))
    no_fallback = structs.replace(SHARE_CALL, counterparty=CreditRisk("BANK"))
    assert "no BANK curve" in mark(no_fallback, vol=30).reason


def test_warrant_follows_the_lower_of_model_and_ask_as_the_share_moves():
    terms = Warrant(underlying="PETR4", strike=31.0, ratio=0.5, **CALL)
    inputs = [instrument("X", terms), quote(TODAY, "X", "vol", 30), quote(TODAY, "X", "ask", 1.5)]
    ledger = ledger_of(market())
    row = republished(ledger, inputs)["X"]
    assert (row.source, row.pu) == ("reference_vol", near(black("call", SHARE_FORWARD, 31, 30) / 2))
    row = republished(ledger, [quote(f"{TODAY} 10:01", "PETR4", "price", 33)])["X"]
    assert (row.source, row.pu) == ("ask", 1.5)


def test_certificate_is_its_basket_through_a_split_unless_the_ask_is_lower():
    terms = Certificate((("PETR4", 2.0), ("VALE3", 1.0)), EXPIRY)
    vale = quote(TODAY, "VALE3", "price", 35)
    split = CorporateAction("1", "VALE3", day(TODAY), bonus=100.0)
    assert mark(terms, vale, split).pu == 130
    assert mark(terms, vale, split, quote(TODAY, "X", "ask", 128)).pu == 128


COE = Coe(1000.0, EXPIRY, CreditRisk(spread=1.5), (OptionLeg(20.0, SHARE_CALL),))


def test_coe_is_a_bond_plus_options_at_the_issuers_risk():
    row = mark(COE, grid("PETR4", {31.0: 30.0}))
    options = 20 * black("call", SHARE_FORWARD, 31, 30) * math.exp(-0.015 * YEARS)
    assert row.pu == near(1000 * DISCOUNT / 1.015**YEARS + options)
    assert row.source == "published_grid"


def test_coes_spread_is_added_to_the_curve_if_the_policy_says_so():
    inputs, policy = grid("PETR4", {31.0: 30.0}), Policy(credit=CreditPolicy(spread="added"))
    gain = mark(COE, inputs, PolicyChange(policy)).pu - mark(COE, inputs).pu
    assert gain == near(1000 / 1.155**YEARS - 1000 / (1.14 * 1.015) ** YEARS)


def test_coe_takes_the_calculation_agents_price_if_the_policy_says_so():
    inputs = grid("PETR4", {31.0: 30.0}), closing(TODAY, "X", "reference", 990)
    policy = PolicyChange(Policy(options=OptionPolicy(coe="calculation_agent")))
    assert mark(COE, *inputs).pu != 990
    assert mark(COE, *inputs, policy).pu == 990


def test_call_less_put_is_the_discounted_forward_and_may_be_negative():
    call = FxOption(strike=5.5, **CALL)
    legs = OptionLeg(100.0, call), OptionLeg(-100.0, structs.replace(call, right="put"))
    row = mark(OptionStructure(legs), grid("USDBRL", {25.0: 16.0, 75.0: 13.0}, axis="delta"))
    assert row.pu == near(100 * DISCOUNT * (DOLLAR_FORWARD - 5.5))
    assert row.pu < 0


def test_expired_option_pays_on_the_previous_days_ptax_and_leaves_the_book():
    ledger = ledger_of(
        [
            instrument("X", FxOption(strike=5200.0, per=1000.0, multiplier=50.0, **CALL)),
            position("2026-06-30", "F", "X", 2),
            fixing("PTAX_USD", "2026-06-30", 5.3),
            *market("2026-07-01", USDBRL=5.9),
            *market("2026-07-02"),
        ]
    )
    closed = ledger.close(EXPIRY)
    assert (closed.prices["X"].source, closed.prices["X"].pu) == ("payoff", 100)
    assert [row.value for row in closed.rows if isinstance(row, Valuation)] == [10_000]
    after = ledger.close(day("2026-07-02"))
    assert payments(after) == [("payoff", "2026-07-02", 10_000)]
    assert "X" not in after.prices


def test_payoff_on_an_old_price_is_not_paid():
    events = [instrument("X", SHARE_CALL), position("2026-06-30", "F", "X", 2)]
    days = [*market("2026-06-30"), *market("2026-07-01", PETR4=None), *market("2026-07-02")]
    assert payments(close_of(events + days)) == [("payoff", "2026-07-02", None)]


def test_override_of_the_volatility_prices_every_leg():
    override = Override(moment(TODAY), "X", "vol", 40.0, "committee", "no market", EXPIRY)
    row = mark(structs.replace(SHARE_CALL, cap=36.0), override)
    assert row.pu == near(
        black("call", SHARE_FORWARD, 31, 40) - black("call", SHARE_FORWARD, 36, 40)
    )


def test_move_is_split_into_carry_rate_spot_and_volatility():
    yesterday = [*market("2026-02-06"), grid("PETR4", {31.0: 30.0}, "2026-02-06")]
    today = [*market(PETR4=32), grid("PETR4", {31.0: 35.0})]
    live = ledger_of([instrument("X", SHARE_CALL), *yesterday, *today]).cycle().day
    [(resolved, batch)] = live.batches(live.slots_of(["X"]))
    parts = resolved.block.attribute(batch, live.market.last_close("X"), live.market)
    then = black("call", 30 * math.exp(RATE * 97 / 252), 31, 30, 1.14 ** (-97 / 252), 97 / 252)
    steps = [black("call", s / DISCOUNT, 31, vol) for s, vol in ((30, 30), (32, 30), (32, 35))]
    assert live.carried(["X"]) == {"X": near(steps[0])}
    assert parts == near(
        {
            "carry": steps[0] - then,
            "rate": 0,
            "spot": steps[1] - steps[0],
            "volatility": steps[2] - steps[1],
        }
    )
    [line] = resolved.block.working(batch, live.market)
    assert (line["leg"], line["value"]) == ("call on PETR4", near(steps[2]))


OPTION = {"kind": "fx_option", "right": "call", "strike": 5.2, "expiry": "2026-07-01"}
UP = {"kind": "up_and_out", "level": 5.6, "start": "2026-02-09T09:00:00-03:00", "initial": 5.0}


def coe(**changes):
    legs = [{"quantity": 1, "option": OPTION | changes}]
    return {"kind": "coe", "principal": 1, "expiry": "2026-07-01", "issuer": {"spread": 1}} | {
        "legs": legs
    }


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (OPTION | {"barrier": UP | {"initial": 5.6}}, "up_and_out barrier of 5.6 is on the wrong"),
        (OPTION | {"barrier": UP | {"kind": "down_and_in"}}, "must be below the initial price"),
        (OPTION | {"barrier": UP | {"start": "2026-07-02T09:00:00Z"}}, "starts after the expiry"),
        (OPTION | {"cap": 5}, "cap of 5 must be above its strike"),
        (OPTION | {"currency": "USD"}, "on USD cannot be struck in USD"),
        (OPTION | {"counterparty": {}}, "needs a spread_curve"),
        (coe(expiry="2026-06-01"), "leg 1 expires on 2026-06-01"),
        (coe(base="EUR", currency="USD"), "must be in BRL"),
        (coe(counterparty={"spread": 1}), "take no counterparty"),
    ],
)
def test_impossible_terms_are_refused_by_name(terms, cause):
    record = json.dumps({"type": "instrument", "id": "X", "terms": terms})
    events, [problem] = codec.decode_record(record.encode())
    assert not events
    assert cause in problem
