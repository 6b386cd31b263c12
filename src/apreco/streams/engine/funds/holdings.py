"""Who holds an instrument now and at the last close: all that does not move with its price."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from apreco.pricers import registry
from apreco.pricers.conventions.rounding import decimal_of
from apreco.pricers.market import Market, Need, corporate_actions
from apreco.schemas.events import CorporateAction, Fund, Instrument, Lot, Position, Provision
from apreco.streams.engine.funds import provisions
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.carry import ClosedHolding
from apreco.streams.engine.pricing.day_market import DayMarket


class Stake(NamedTuple):
    """What one fund has of an instrument, for trading or in one lot."""

    fund: str
    lot_id: str | None
    quantity: float
    lot: Lot | None = None
    closed: ClosedHolding | None = None
    opening: float = 0.0
    """The quantity of the last close, after the splits and bonuses since."""
    reclassified: float = 0.0


class Standing(NamedTuple):
    stakes: tuple[Stake, ...]
    asset_class: str | None
    """Its family's, or `cash`, or `fund` for a fund of the book. None with no terms."""
    provision: Provision | None
    value_field: str = "pu"
    issuer: str | None = None
    has_matured: bool = False
    paid: float | None = 0.0
    """What fell due on one unit since the last close."""
    arrears: float | None = 0.0


class Stakes(Need[Standing], frozen=True):
    instrument: str

    def build(self, market: Market) -> Standing:
        market, instrument = cast(DayMarket, market), self.instrument
        market.listed(instrument)
        market.in_force(Instrument, instrument)  # These two reads stand for `listing.terms`.
        listed = market.listing.terms(instrument)
        provision = provisions.provision_on(instrument, listed, market)
        if positions.is_cash(instrument):
            return Standing(_stakes(instrument, [], market), "cash", provision)
        if market.in_force(Fund, instrument):
            return Standing(_stakes(instrument, [], market), "fund", provision)
        if listed is None:
            actions = list(market.actions(instrument))
            return Standing(_stakes(instrument, actions, market), None, provision)
        family, since = registry.family_of(listed.terms), market.carry.date
        actions = list(market.actions(family.underlying(listed.terms) or instrument))
        return Standing(
            _stakes(instrument, actions, market),
            family.asset_class,
            provision,
            value_field=family.value_field,
            issuer=family.issuer(listed),
            has_matured=market.listing.last_day(listed.terms) < market.date,
            paid=provisions.total_of(family.payments(listed, since, market) if since else ()),
            arrears=provisions.arrears(listed, provision, market),
        )


def _stakes(
    instrument: str, actions: list[CorporateAction], market: DayMarket
) -> tuple[Stake, ...]:
    events = market.in_force(Position, instrument)
    trading = positions.holdings([each for each in events if not each.lot], actions)
    books: dict[str, dict[str | None, Stake]] = {
        each.fund: {None: Stake(each.fund, None, 0.0)} for each in events
    }
    for fund, holding in trading.items():
        books[fund][None] = Stake(fund, None, holding.quantity)
    for each in events:
        if each.lot and each.quantity:
            books[each.fund][each.lot.id] = Stake(each.fund, each.lot.id, each.quantity, each.lot)
    gone_ex = corporate_actions.after(actions, market.carry.date)
    for closed in market.carry.holdings.get(instrument, ()):
        book = books.setdefault(closed.fund, {None: Stake(closed.fund, None, 0.0)})
        stake = book.get(closed.lot) or Stake(closed.fund, closed.lot, 0.0)
        opening = corporate_actions.ex_quantity(closed.quantity, gone_ex)
        book[closed.lot] = stake._replace(closed=closed, opening=opening)
    return tuple(each for fund in sorted(books) for each in _classified(books[fund], market))


def _classified(book: dict[str | None, Stake], market: DayMarket) -> Iterator[Stake]:
    """What has left the holding for trading and reappears in a back-dated lot stays for trading.

    The close keeps the quantities as classified here, so the refusal holds on later days.
    """
    trading = book.pop(None)
    if not book:
        yield trading
        return
    refused_before = trading.closed.reclassified if trading.closed else 0.0
    left = decimal_of(trading.opening) - decimal_of(trading.quantity)
    room = whole_room = max(left, decimal_of(refused_before))
    for stake in sorted(book.values(), key=lambda each: each.lot_id or ""):
        if stake.lot and market.carry.date and stake.lot.bought <= market.carry.date:
            grown = decimal_of(stake.quantity) - decimal_of(stake.opening)
            if (refused := min(grown, room)) > 0:
                room -= refused
                stake = stake._replace(quantity=float(decimal_of(stake.quantity) - refused))
        yield stake
    refused = whole_room - room
    quantity = float(decimal_of(trading.quantity) + refused)
    yield trading._replace(quantity=quantity, reclassified=float(refused))
