"""Offshore swaps, CDS, NDFs and credit-linked notes as the engine sees them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import ClassVar

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import ONE_DAY, Calendar
from apreco.pricers.family import Basis, Checks, Due, Rung
from apreco.pricers.market import Listed, Market, Missing, Need
from apreco.pricers.market.options.touches import BarrierTouched, Watch
from apreco.pricers.products.offshore import quotes
from apreco.pricers.products.offshore.base import OffshoreFamily, converted, in_currency
from apreco.pricers.products.offshore.flows.amounts import Level, Payoff
from apreco.pricers.products.offshore.flows.block import FlowBlock, amount_due
from apreco.pricers.products.offshore.flows.deals import Contract, Flow, deal_of, open_level
from apreco.schemas.policy import AssetClass
from apreco.schemas.terms.offshore_rates import Cds, CreditLinkedNote, OffshoreNdf, OffshoreSwap


class _Doubts(Need[tuple[str | None, bool]], frozen=True):
    """All that a rung asks of a level, so that a tick does not run its waterfall again."""

    level: Level

    def build(self, market: Market) -> tuple[str | None, bool]:
        known = market.get(self.level)
        return known.estimated, known.from_history

    def describe(self, value: tuple[str | None, bool]) -> str:
        return f"{self.level.label}: {value[0] or 'nothing is estimated'}"


def _on_curves(listed: Listed[Contract], market: Market, takes_history: bool = False) -> Basis:
    deal, estimated = deal_of(listed), None
    market.watch(deal.rates)
    if deal.hazard:
        market.watch(deal.hazard)
    for flow in deal.flows:
        if flow.day > market.date and (level := open_level(flow, market.date)):
            market.watch(level)
            note, from_history = market.get(_Doubts(level))
            if from_history and not takes_history:
                raise Missing(f"no vol_grid gives the {level.label}")
            estimated = estimated or note
    return Basis("curves", estimated=estimated)


_CURVES = Rung("curves", 2, _on_curves)


class OffshoreSwaps(OffshoreFamily[Contract]):
    terms_types: ClassVar[tuple[type, ...]] = (OffshoreSwap, Cds, OffshoreNdf)
    asset_class: ClassVar[AssetClass] = "swap"
    nets_legs = True
    rungs = converted(_CURVES)
    resolve = FlowBlock

    def basis(self, listed: Listed[Contract], field: str, value: float, market: Market) -> Basis:
        others = ("net_value",) if self.nets_legs else ()
        return in_currency(sources.given(listed, field, value, *others), listed, market)

    def last_day(self, terms: Contract, calendar: Calendar) -> date | None:
        """On the day of its last payment, it is cash."""
        with suppress(Missing):
            return max(flow.day for flow in deal_of(Listed("", terms)).flows) - ONE_DAY
        return None  # It stays in the book, and its waterfall says what is wrong.

    def payments_abroad(
        self, listed: Listed[Contract], since: date, market: Market
    ) -> Sequence[Due]:
        """Each day's payments of one kind are netted, and the holder may be the one to pay."""
        due: dict[tuple[date, str], list[Flow]] = {}
        for flow in deal_of(listed).flows:
            if since < flow.day <= market.date:
                due.setdefault((flow.day, flow.kind), []).append(flow)
        found = (_netted(*key, due[key], market) for key in sorted(due))
        return [each for each in found if each.amount != 0]


def _netted(day: date, kind: str, flows: Sequence[Flow], market: Market) -> Due:
    return sources.due(day, kind, lambda: math.fsum(amount_due(flow, market) for flow in flows))


class CreditLinkedNotes(OffshoreSwaps):
    terms_types = (CreditLinkedNote,)
    asset_class = "fixed_income"
    nets_legs = False
    rungs = converted(
        quotes.CLOSING_PRICE._replace(level=2),
        _CURVES,
        Rung("statistical_vol", 3, partial(_on_curves, takes_history=True)),
    )

    def issuer(self, listed: Listed[Contract]) -> str | None:
        assert isinstance(listed.terms, CreditLinkedNote)
        return listed.terms.issuer

    def remember(self, listed: Listed[Contract], market: Market) -> dict[str, float]:
        return {key: x for each in _watches(listed) for key, x in each.memory(market).items()}

    def checks(self, listed: Listed[Contract]) -> Checks:
        return [BarrierTouched(each) for each in _watches(listed)]


def _watches(listed: Listed[Contract]) -> list[Watch]:
    with suppress(Missing):
        levels = (flow.level for flow in deal_of(listed).flows)
        return [each.watch for each in levels if isinstance(each, Payoff) and each.watch]
    return []
