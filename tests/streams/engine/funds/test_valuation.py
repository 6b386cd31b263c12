"""Whole funds. The figures are worked out by hand from synthetic prices."""

import random

import pytest
from msgspec import structs

from apreco.schemas.events import CorporateAction, Fund, Lot, PolicyChange, Provision, SpinOff
from apreco.schemas.policy import FundLimits, FundPolicy, Policy
from apreco.schemas.rows import Alert, Holding, Valuation
from apreco.schemas.terms import Credit, Equity, EquityOption
from apreco.streams.engine.control import Control
from apreco.streams.engine.ledger import Ledger
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    fixing,
    in_batches,
    instrument,
    ledger_of,
    moment,
    position,
    quote,
    redelivered,
)

EVE, TODAY = "2026-02-05", "2026-02-06"
LTN = "LTN-2032-01-01"
FUND_RULES = ("fund_move", "issuer_share", "level_3_share", "stale_share", "fund_cycle")


def funds_of(events):
    return {row.fund: row for row in close_of(events).rows if isinstance(row, Valuation)}


def fund_alerts(events):
    alerts = (row for row in close_of(events).rows if isinstance(row, Alert))
    return {(each.rule, each.subject): each for each in alerts if each.rule in FUND_RULES}


def limits(**common):
    return PolicyChange(Policy(funds=FundPolicy(limits=FundLimits(**common))))


def test_a_fund_is_the_sum_of_its_positions_each_cut_to_cents():
    events = [
        closing(TODAY, LTN, "rate", 13.4954),  # ANBIMA's PU is 476.413959.
        closing(TODAY, "PETR4", "price", 30.157),
        position(None, "F", LTN, 1500),
        position(None, "F", "PETR4", -7),
        position(None, "F", "BRL", 1000.10),
        position(None, "F", "BRL:fees", -0.29),
        Fund("F", 700_000),
    ]
    closed = close_of(events)
    fund = funds_of(events)["F"]
    values = {row.instrument: row.value for row in closed.rows if isinstance(row, Holding)}
    assert values == {LTN: 714620.93, "PETR4": -211.09, "BRL": 1000.10, "BRL:fees": -0.29}
    assert (fund.value, fund.unpriced, fund.quota) == (715409.65, 0, 1.02201378)
    assert fund.by_class == {"cash": 999.81, "equity": -211.09, "fixed_income": 714620.93}
    assert fund.by_level == {"1": 715409.65}
    one_bp_up = 1000 / 1.135054 ** (1476 / 252)
    assert fund.dv01 == pytest.approx(1500 * (476.413959 - one_bp_up), abs=0.02)
    assert (fund.delta, fund.pnl) == (-211.09, None)
    assert set(closed.prices) == {LTN, "PETR4"}


def test_a_future_counts_by_its_adjustment_and_not_its_notional():
    events = [
        closing(EVE, "DI1F27", "price", 88000.00),
        closing(TODAY, "DI1F27", "price", 88100.00),
        fixing("CDI", EVE, 14.90),
        position(None, "F", "DI1F27", -10),
    ]
    # 88,000 × 1.0005513 is 88,048.51.
    fund = funds_of(events)["F"]
    assert (fund.value, fund.pnl, fund.by_class) == (-514.90, -514.90, {"future": -514.90})
    assert fund.dv01 < 0


def test_a_future_on_a_price_adds_its_notional_to_the_delta_alone():
    events = [
        closing(EVE, "WINJ26", "price", 180_000),
        closing(TODAY, "WINJ26", "price", 181_000),
        position(None, "F", "WINJ26", 3),
    ]
    fund = funds_of(events)["F"]  # A point is worth R$ 0.20.
    assert (fund.value, fund.delta) == (600, 108_600)


def test_an_option_adds_its_delta_in_reais():
    call = EquityOption("PETR4", "call", 30, day("2026-03-20"))
    events = [
        instrument("C30", call),
        closing(TODAY, "PETR4", "price", 31),
        closing(TODAY, "C30", "vol", 30),
        closing(TODAY, "DI1F27", "rate", 14),
        position(None, "F", "C30", 1000),
    ]
    delta = close_of(events).prices["C30"].delta
    assert funds_of(events)["F"].delta == pytest.approx(1000 * delta * 31, abs=0.01)


def test_the_result_is_of_the_opening_positions_with_what_they_paid():
    events = [
        closing(EVE, "PETR4", "price", 30),
        closing(EVE, "VALE3", "price", 60),
        CorporateAction("1", "PETR4", day(TODAY), dividend=2.0, bonus=100),
        closing(TODAY, "PETR4", "price", 14.50),
        closing(TODAY, "VALE3", "price", 59),
        position(EVE, "F", "PETR4", 100),
        position(EVE, "F", "VALE3", 10),
        position(TODAY, "F", "VALE3", 0),
        position(TODAY, "F", "BRL", 1_000_000),  # A subscription is no gain.
    ]
    # PETR4: 200 × 14.50 + 100 × 2 − 3,000. VALE3: 10 × −1.
    assert funds_of(events)["F"].pnl == 90.0


def test_a_redemption_is_no_loss():
    events = [
        closing("2026-03-31", "LTN-2026-04-01", "price", 999.45),
        closing("2026-04-01", "PETR4", "price", 30),
        position("2026-03-31", "F", "LTN-2026-04-01", 100),
    ]
    fund = funds_of(events)["F"]
    assert (fund.value, fund.unpriced, fund.pnl) == (100_000, 0, 55.0)


def test_an_unknown_instrument_is_named_and_then_valued_when_its_terms_arrive():
    ledger = ledger_of(
        [
            quote(TODAY, "DI1F27", "rate", 14),
            quote(TODAY, "PETR4", "price", 31),
            quote(TODAY, "C30", "vol", 30),
            position(None, "F", "C30", 10),
            position(None, "F", "BRL", 50),
            Fund("F", 10),
        ]
    )

    def valued():
        live = ledger.cycle().day
        return live.funds.changed("test")[0].row(live.date)

    before = valued()
    assert (before.value, before.unpriced_instruments, before.quota) == (50, ("C30",), None)
    feed(ledger, [instrument("C30", EquityOption("PETR4", "call", 30, day("2026-03-20")))])
    after = valued()
    assert after.value == pytest.approx(50 + 10 * ledger.latest["C30"].pu, abs=0.01)
    assert after.unpriced == 0
    assert after.quota == pytest.approx(after.value / 10)


NESTED = [
    closing(TODAY, "PETR4", "price", 30),
    position(None, "MASTER", "PETR4", 1000),
    position(None, "FEEDER", "MASTER", 1750),
    position(None, "TOP", "FEEDER", 50),
    Fund("MASTER", 7000),
    Fund("FEEDER", 100),
]


def test_a_fund_held_by_a_fund_counts_at_its_quota_and_passes_on_its_risk():
    funds = funds_of(NESTED)
    assert funds["MASTER"].quota == 4.28571428
    assert (funds["FEEDER"].value, funds["TOP"].value) == (7499.99, 3749.99)
    assert funds["TOP"].delta == pytest.approx(3750, abs=0.01)
    assert set(close_of(NESTED).prices) == {"PETR4"}


def test_an_unpriced_holding_leaves_the_funds_above_it_without_a_quota():
    funds = funds_of([*NESTED, position(None, "MASTER", "NOPE", 1)])
    assert [funds[name].unpriced_instruments for name in ("MASTER", "FEEDER", "TOP")] == [
        ("NOPE",),
        ("MASTER",),
        ("FEEDER",),
    ]


def test_funds_that_hold_one_another_are_an_error():
    events = [*NESTED, position(None, "MASTER", "FEEDER", 1)]
    assert [fund.quota for fund in funds_of(events).values()] == [None] * 3
    alerts = fund_alerts(events)
    assert set(alerts) == {("fund_cycle", "FEEDER/MASTER"), ("fund_cycle", "MASTER/FEEDER")}
    assert "FEEDER holds MASTER holds FEEDER" in alerts["fund_cycle", "FEEDER/MASTER"].message


def test_a_complete_statement_drops_what_it_does_not_list():
    events = [
        closing(TODAY, "PETR4", "price", 30),
        position(EVE, "F", "PETR4", 100),
        position(EVE, "G", "PETR4", 100),
        Fund("F", complete=True, time=moment(TODAY)),
        position(TODAY, "F", "BRL", 5),
    ]
    assert {name: fund.value for name, fund in funds_of(events).items()} == {"F": 5, "G": 3000}


def test_each_limit_alerts_just_above_it_and_not_at_it():
    book = [
        closing(EVE, "PETR4", "price", 30),
        closing(EVE, "VALE3", "price", 20),
        closing(TODAY, "PETR3", "price", 10),
        closing(TODAY, "PETR4", "price", 20),
        position(None, "F", "PETR4", 100),
        position(None, "F", "VALE3", 100),  # Stale today.
        position(TODAY, "F", "PETR3", 100),
        position(None, "F", "BRL", 5000),
    ]
    # The fund was worth 10,000 and lost 1,000. It is now 10,000, with 3,000 in Petrobras.
    assert fund_alerts([*book, limits(daily_move=10, issuer_share=30, stale_share=20)]) == {}
    alerts = fund_alerts([*book, limits(daily_move=9.9, issuer_share=29.9, stale_share=19.9)])
    assert {topic: alert.observed for topic, alert in alerts.items()} == {
        ("fund_move", "F"): -10,
        ("issuer_share", "F/PETR"): 30,
        ("stale_share", "F"): 20,
    }
    own = FundPolicy(limits=FundLimits(daily_move=1), own_limits={"F": FundLimits(daily_move=11)})
    assert fund_alerts([*book, PolicyChange(Policy(funds=own))]) == {}


def test_a_limit_opens_and_resolves_as_the_day_goes():
    ledger, control = ledger_of([limits(level_3_share=10)]), Control()

    def alerts(*events):
        feed(ledger, events)
        cycle = ledger.cycle()
        rows = control.observe(cycle.day, [cycle.marks.slots], cycle.changed)
        return [(row.state, row.observed) for row in rows if row.rule == "level_3_share"]

    assert not alerts(
        quote(TODAY, "PETR4", "price", 40),
        position(None, "F", "PETR4", 100),
        position(None, "F", "BRL", 2000),
    )
    provision = Provision(moment(TODAY), 50, "committee", "fraud", instrument="PETR4")
    assert alerts(provision) == [("open", 50)]
    assert alerts(position(TODAY, "F", "BRL", 50_000)) == [("resolved", 50)]


def random_event(rng, number, date):
    when = f"{date} {rng.randint(10, 16)}:{rng.randint(0, 59):02}:{number % 60:02}"
    funds, bonds = ["A", "B", "C", "D"], [LTN, "NTN-F-2027-01-01", "LTN-2026-04-01"]
    fund, share = rng.choice(funds), rng.choice(["PETR4", "VALE3"])
    held = rng.choice([*bonds, share, share, "DI1F27", "BRL", *funds[1:], "LATE"])
    lot = Lot(rng.choice("XY"), day("2026-01-05"), **rng.choice([{"rate": 13.0}, {"price": 800.0}]))
    return rng.choice(
        [
            quote(when, share, "price", round(rng.uniform(28, 32), 2)),
            quote(when, rng.choice([*bonds, "DI1F27"]), "rate", round(rng.uniform(13, 14), 3)),
            quote(when, rng.choice([*bonds, "DI1F27"]), "rate", round(rng.uniform(13, 14), 3)),
            position(when, fund, held, rng.choice([0, 0, 100, 250.5, -30])),
            position(when, fund, held, change=rng.randint(-50, 50) or 1, id=f"{date}/{number}"),
            position(when, fund, held, change=rng.randint(1, 9), id=f"T{number}", price=30.0),
            position(when, fund, rng.choice(bonds), rng.choice([0, 40, 70]), lot=lot),
            Fund(fund, rng.choice([None, 10.0, 333.0]), rng.random() < 0.3, moment(when)),
            rng.choice(
                [
                    Provision(moment(when), rng.choice([0, 30, 100]), "x", "y", instrument=held),
                    Provision(moment(when), 10, "x", "y", held, unpaid_since=day(date)),
                    CorporateAction("1", share, day(date), 0.5, 10, time=moment(when)),
                    CorporateAction("2", share, day("2026-03-31"), 0.2, 100, time=moment(when)),
                    CorporateAction("3", share, day(date), 0, 0, 25, 10, 30, moment(when), "B3"),
                    CorporateAction("4", share, day(date), spin_off=SpinOff("LATE", 0.5, 4)),
                    CorporateAction("5", "LATE", day(date), buyout=6.0, time=moment(when)),
                    quote(when, rng.choice([share, "PETR2"]), "price", 15),
                    position(when, fund, rng.choice(["BRL:fees", "PETR2"]), rng.randint(-9, 9)),
                    instrument("LATE", Equity(), when),
                    quote(when, "LATE", "price", 5),
                    fixing("CDI", "2026-03-31", 14.9),
                ]
            ),
        ]
    )


@pytest.mark.parametrize("seed", range(16))
def test_live_totals_after_any_stream_of_changes_equal_a_recompute(seed):
    rng = random.Random(seed)
    eve, today = (
        [random_event(rng, number, date) for number in range(90)]
        for date in ("2026-03-31", "2026-04-01")
    )
    today = redelivered(rng, today, 20)
    ledger, published, read = Ledger(), {}, [*eve, quote("2026-04-01", "X", "price", 1)]
    feed(ledger, read)
    batches = list(in_batches(rng, today, 9))
    for batch in batches:
        feed(ledger, batch)
        read += batch
        live = ledger.cycle().day
        if rng.random() < 0.7 or batch is batches[-1]:  # The agent may fall several cycles behind.
            changed = live.funds.changed("test")
            published |= {each.fund: each.row(live.date) for each in changed}
            if rng.random() < 0.3 or batch is batches[-1]:
                fresh = ledger_of(rng.sample(read, len(read)))
                rows = fresh.cycle().day.funds.rows()
                assert live.funds.rows() == rows
                assert published == {row.fund: row for row in rows if isinstance(row, Valuation)}
    for fund in published.values():
        own = [row for row in rows if isinstance(row, Holding) and row.fund == fund.fund]
        assert round(100 * fund.value) == sum(round(100 * (row.value or 0)) for row in own)
    closed = {name: structs.replace(row, pnl_by={}) for name, row in funds_of(read).items()}
    assert published == closed


def test_an_event_that_cannot_be_a_lot_or_a_provision_is_refused():
    lot = Lot("1", day(TODAY), rate=13.0)
    with pytest.raises(ValueError, match="exactly one of rate, percent and price"):
        Lot("1", day(TODAY))
    with pytest.raises(ValueError, match="held before it is bought"):
        position(EVE, "F", LTN, 1, lot=lot)
    with pytest.raises(ValueError, match="whole quantity"):
        position(TODAY, "F", LTN, change=1, id="1", lot=lot)
    with pytest.raises(ValueError, match="either an instrument or an issuer"):
        Provision(moment(TODAY), 10, "x", "y")


def test_a_sum_of_cents_beyond_64_bits_is_still_exact():
    events = [closing(TODAY, "PETR4", "price", 30)]
    events += [position(None, "F", f"BRL:{number}", 9e14) for number in range(200)]

    assert funds_of(events)["F"].value == 1.8e17


def test_a_tick_changes_only_the_funds_that_hold_its_instrument():
    events = [quote(TODAY, share, "price", 30) for share in ("PETR4", "VALE3")]
    ledger = ledger_of([*events, position(None, "F", "PETR4", 10), position(None, "G", "VALE3", 1)])
    ledger.cycle().day.funds.changed("test")

    feed(ledger, [quote(f"{TODAY} 10:00:30", "PETR4", "price", 30.07)])

    assert [(x.fund, x.value) for x in ledger.cycle().day.funds.changed("test")] == [("F", 30070)]


def test_a_close_that_is_only_looked_at_gives_the_same_rows_and_leaves_the_day_open():
    events = [closing(EVE, "PETR4", "price", 30), closing(TODAY, "PETR4", "price", 31)]
    ledger = ledger_of([*events, position(None, "F", "PETR4", 10)])

    seen = ledger.would_close(day(TODAY))

    assert ledger.open_days() == [day(EVE), day(TODAY)]
    assert [row.pnl for row in seen.rows if isinstance(row, Valuation)] == [10]
    closed = ledger.close(day(TODAY))
    assert (seen.rows, seen.digest, seen.revision) == (closed.rows, closed.digest, 1)


def test_an_event_on_an_issuer_or_an_underlying_reaches_the_live_holdings():
    paper = Credit("PRE", 1000, day(EVE), day("2026-08-05"), rate=15.0, issuer="BANK")
    call = EquityOption("PETR4", "call", 30, day("2026-03-20"))
    events = [instrument("CDB", paper), instrument("C30", call), quote(TODAY, "CDB", "price", 1000)]
    ledger = ledger_of([*events, position(EVE, "F", "CDB", 10), position(EVE, "F", "C30", 100)])
    ledger.cycle().day.funds.rows()

    feed(ledger, [Provision(moment(TODAY), 30, "committee", "late", issuer="BANK")])
    feed(ledger, [CorporateAction("1", "PETR4", day(TODAY), bonus=100, time=moment(TODAY))])

    option, credit, _ = ledger.cycle().day.funds.rows()
    assert (option.quantity, credit.value, credit.provision) == (200, 7000, 3000)
