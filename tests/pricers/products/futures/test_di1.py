"""The figures are B3's, from its price reports."""

import pytest

from apreco.schemas.events import Clock, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Unpriced
from tests.support import close_of, closing, fixing, marks_of, moment, quote

TODAY = "2026-01-12"


def origin(mark):
    return mark.source, mark.level, mark.stale


@pytest.mark.parametrize(
    ("date", "contract", "rate", "pu"),
    [(TODAY, "DI1F27", 13.741, 88324.26), ("2023-02-02", "DI1F25", 12.972, 79268.97)],
)
def test_pu_and_rate_give_each_other_on_the_calendar_of_their_day(date, contract, rate, pu):
    from_rate = marks_of([quote(date, contract, "rate", rate)])[contract]
    from_pu = marks_of([quote(date, contract, "price", pu)])[contract]
    assert (from_rate.pu, origin(from_rate)) == (pu, ("own_rate", 1, False))
    assert (from_pu.rate, origin(from_pu)) == (rate, ("published_pu", 1, False))


def test_duration_and_dv01_are_a_zero_coupon_bonds():
    mark = marks_of([quote(TODAY, "DI1F27", "rate", 13.741)])["DI1F27"]
    assert mark.duration == pytest.approx(243 / 252, abs=1e-6)
    assert mark.dv01 == pytest.approx(88324.26 * 243 / 252 / 1.13741 * 1e-4, rel=1e-4)


def test_the_adjustment_carries_the_last_settlement_by_di_cut_at_seven_decimals():
    events = [
        closing("2023-02-01", "DI1F27", "price", 62256.20),
        closing("2023-02-02", "DI1F27", "price", 62450.01),
    ]
    assert marks_of(events)["DI1F27"].adjustment is None
    assert marks_of([*events, fixing("CDI", "2023-02-01", 13.65)])["DI1F27"].adjustment == 162.20


@pytest.mark.parametrize("closure_is_priced", [False, True])
def test_di_accrues_across_a_day_with_no_session_and_is_adjusted_after_it(closure_is_priced):
    events = [fixing("CDI", date, 6.89) for date in ("2017-12-28", "2017-12-29")]
    events.append(closing("2017-12-28", "DI1F19", "price", 93571.63))
    if closure_is_priced:
        events.append(Clock(moment("2017-12-29")))
        assert close_of(events).prices["DI1F19"].adjustment == 0
    events.append(closing("2018-01-02", "DI1F19", "price", 93621.11 + 50))
    assert close_of(events).prices["DI1F19"].adjustment == 50


def test_a_contract_with_no_tick_keeps_its_last_rate_and_is_stale():
    mark = marks_of([closing("2026-01-09", "DI1F27", "rate", 13.741), Clock(moment(TODAY))])[
        "DI1F27"
    ]
    assert (mark.pu, origin(mark)) == (88324.26, ("curve", 2, True))


def test_a_contract_that_never_traded_is_read_from_the_curve():
    events = [
        closing("2014-12-12", "DI1G15", "rate", 11.679),
        closing("2014-12-12", "DI1J15", "rate", 11.679),
        closing("2014-12-12", "DI1H15", "trades", 0),
    ]
    mark = marks_of(events)["DI1H15"]
    assert (mark.rate, origin(mark)) == (11.679, ("curve", 2, False))


def test_a_contract_is_worth_its_face_at_expiry_and_then_leaves_the_book():
    events = [closing("2026-12-30", "DI1F27", "rate", 13.0), Clock(moment("2027-01-04"))]
    mark = marks_of(events)["DI1F27"]
    assert (mark.pu, origin(mark)) == (100_000, ("expiry", 1, False))
    assert marks_of([*events, Clock(moment("2027-01-05"))]) == {}


def test_a_pu_that_rounds_to_nothing_is_no_price():
    assert isinstance(marks_of([quote(TODAY, "DI1F99", "rate", 90)])["DI1F99"], Unpriced)


def test_another_future_is_marked_at_its_price_and_then_at_its_last_close():
    events = [closing("2026-01-09", "DOLF27", "price", 5803.88)]
    assert origin(marks_of(events)["DOLF27"]) == ("published_pu", 1, False)
    mark = marks_of([*events, Clock(moment(TODAY))])["DOLF27"]
    assert (mark.pu, mark.rate, origin(mark)) == (5803.88, None, ("last_close", 2, True))


def test_by_policy_the_carry_repeats_the_last_cdi_and_says_so_unless_b3_has_given_it():
    events = [
        PolicyChange(Policy(PricePolicy(missing_fixing="repeat_last"))),
        fixing("CDI", "2023-01-31", 13.65),
        closing("2023-02-01", "DI1F27", "price", 62256.20),
        closing("2023-02-02", "DI1F27", "price", 62450.01),
    ]
    assert marks_of(events[1:])["DI1F27"].adjustment is None
    mark = marks_of(events)["DI1F27"]
    assert mark.adjustment == 162.20
    assert mark.estimated == "CDI of 2023-02-01 repeats that of 2023-01-31"
    mark = marks_of([*events, closing("2023-02-02", "DI1F27", "previous", 62288.01)])["DI1F27"]
    assert (mark.adjustment, mark.estimated) == (162, None)
