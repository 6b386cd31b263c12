from apreco.schemas.events import Position
from apreco.schemas.rows import Mark
from apreco.streams.feeds.synthetic.market import SyntheticMarket
from tests.support import ledger_of


def test_the_demos_funds_hold_a_priced_product_of_every_group():
    market = SyntheticMarket(1)
    events = [*market.history(), *next(market.day(0))]
    ledger = ledger_of(events)
    today = ledger.cycle().day.market
    held = {each.instrument for each in events if isinstance(each, Position)} & ledger.latest.keys()
    assert [name for name in held if not isinstance(ledger.latest[name], Mark)] == []
    assert {today.listed(name).terms.__struct_config__.tag for name in held} >= {
        *("federal_bond", "credit", "equity", "equity_option", "quota", "offshore_bond"),
        *("future", "equity_forward", "currency_forward", "swap"),
        *("fx_option", "future_option", "coe"),
    }
