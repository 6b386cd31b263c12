"""A swap's terms as flows and as options to exchange one value for another."""

from enum import IntEnum
from typing import NamedTuple

from apreco.pricers import sources
from apreco.pricers.market import Listed, Market
from apreco.pricers.market.assets import Pair
from apreco.pricers.market.options.surfaces import Surface
from apreco.pricers.products.swaps.flows import Flow
from apreco.pricers.products.swaps.indexers import Collected
from apreco.pricers.products.swaps.legs import Life, bound_flow, flows_of
from apreco.pricers.products.swaps.notes import NoteOptions
from apreco.pricers.products.swaps.volatility import Exposure, PeriodVol, net_exposure
from apreco.schemas.terms.swaps import CurrencyLeg, Scs, Swap


class Part(IntEnum):
    """What a flow adds up to."""

    RECEIVE = 0
    PAY = 1
    RECEIVE_CAP = 2
    PAY_CAP = 3
    RECEIVE_FLOOR = 4
    PAY_FLOOR = 5
    COLLECTED = 6
    """The share of a gain that the counterparty is expected to pay."""


SIDES = (
    (Part.RECEIVE, Part.RECEIVE_CAP, Part.RECEIVE_FLOOR),
    (Part.PAY, Part.PAY_CAP, Part.PAY_FLOOR),
)

Exchange = tuple[Part, Part]
"""The option to get the first part for the second at maturity."""

NET: Exchange = (Part.RECEIVE, Part.PAY)
EXCHANGES = (NET, *((leg, bound) for leg, *bounds in SIDES for bound in bounds))


class Deal(NamedTuple):
    life: Life
    flows: list[tuple[Part, Flow]]
    options: dict[Exchange, Exposure]
    withdrawal: str | None = None

    def require(self, market: Market, on_curves: bool = True) -> str | None:
        """Declare its flows' inputs to a rung. Returns what the policy had to estimate."""
        notes = [flow.require(market, on_curves) for _, flow in self.flows]
        return sources.in_one_line(notes) or None

    @property
    def notes(self) -> list[NoteOptions]:
        return [flow.level for _, flow in self.flows if isinstance(flow.level, NoteOptions)]

    @property
    def period_vols(self) -> list[PeriodVol]:
        return [flow.level for _, flow in self.flows if isinstance(flow.level, PeriodVol)]


def life_of(listed: Listed[Swap | Scs], market: Market) -> Life:
    calendar = market.calendar
    start, maturity = map(calendar.following, (listed.terms.start, listed.terms.maturity))
    return Life(listed.id, listed.since, start, maturity, min(market.date, maturity), calendar)


def deal_of(listed: Listed[Swap], market: Market) -> Deal:
    swap, life = listed.terms, life_of(listed, market)
    deal = Deal(life, [], {}, swap.withdrawal)
    for leg, (side, cap, floor) in zip(swap.legs, SIDES, strict=True):
        flows = flows_of(leg, swap.notional, life, market.policy.swaps)
        deal.flows.extend((side, flow) for flow in flows)
        if isinstance(leg, CurrencyLeg):
            for part, bound in ((cap, leg.cap), (floor, leg.floor)):
                if bound:
                    deal.flows.append((part, bound_flow(leg, bound, swap.notional, life)))
                    deal.options[side, part] = Exposure(Surface(Pair(leg.indexer), life.maturity))
    if swap.counterparty and not life.is_over:
        deal.flows.append((Part.COLLECTED, Flow(1.0, Collected(swap.counterparty, life.maturity))))
    if swap.counterparty or swap.withdrawal:
        deal.options[NET] = net_exposure(swap, life.maturity)
    return deal
