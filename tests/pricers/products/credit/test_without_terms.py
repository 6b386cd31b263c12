from apreco.schemas.rows import Alert, Liquidity
from apreco.schemas.terms import EquityOption
from apreco.streams import feeds
from tests.support import close_of, closing, day, instrument, marks_of, position, trade

EVE, TODAY = "2023-05-09", "2023-05-10"


def test_a_pu_from_anbima_with_no_rate_is_no_shares_price():
    mark = marks_of([closing(TODAY, "ABCD11", "price", 1010.5, source="ANBIMA")])["ABCD11"]
    assert (mark.pu, mark.source) == (1010.5, "published_pu_no_terms")


def test_a_paper_that_traded_over_the_counter_is_no_share_on_the_next_day_either():
    events = [trade(EVE, "ABCD11", 1, 1010.5, otc=True), closing(TODAY, "PETR4", "price", 30)]
    assert marks_of(events)["ABCD11"].source == "last_pu_no_terms"


def test_a_real_day_of_otc_trades_has_no_share_and_counts_no_options_trades(data):
    option = EquityOption("PETR4", "call", 30.0, day("2023-06-16"))
    held = instrument("CALL", option), position(EVE, "F", "CALL", 1)
    trades = feeds.load([data / "b3/otc_trades/NegociosBalcao_2023-05-10.csv.gz"])
    closed = close_of([*held, closing(EVE, "CALL", "trades", 100), *trades])
    sources = {getattr(row, "source", None) for row in closed.prices.values()}
    assert sources == {"published_pu_no_terms", None}
    [state] = (row for row in closed.rows if isinstance(row, Liquidity))
    assert (state.state, state.streak) == ("liquid", 0)
    assert "no_trade_data" in {row.rule for row in closed.rows if isinstance(row, Alert)}
