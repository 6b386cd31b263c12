"""A share under the ticker of its odd lots or blocks. It is the share, and has its price."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from apreco.pricers import sources
from apreco.pricers.family import Basis, Block, Checks, Due, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, corporate_actions, spot
from apreco.pricers.products.equities import shares
from apreco.pricers.products.equities.family import ActionsToBook, Ownership
from apreco.schemas.terms import Equity, OddLot

Lot = Listed[OddLot]


def _share(lot: Lot) -> Listed[Any]:
    return Listed(lot.terms.underlying, Equity())


def _of_the_share(rung: Rung[Any]) -> Rung[OddLot]:
    def find(lot: Lot, market: Market) -> Basis:
        sources.require_currency(lot.terms.underlying, "BRL", market)
        return rung.find(_share(lot), market)

    return Rung(rung.source, rung.level, find)  # Its `among` names shares, and no odd lot.


def _if_quoted(rung: Rung[OddLot]) -> Rung[OddLot]:
    """B3's files give no odd lot a quote, so the lack of one is no reason."""

    def find(lot: Lot, market: Market) -> Basis:
        if market.quote(lot.id, "price") is None:
            raise Missing
        return rung.find(lot, market)

    return rung._replace(find=find)


def _override(share: Listed[Any], market: Market) -> Basis:
    override = market.override(share.id)
    if override is None or override.field != "price":
        raise Missing
    return Basis("price", override.value)


def _own_last_close(lot: Lot, market: Market) -> Basis:
    if (last := market.last_close(lot.id)) is None:
        raise Missing(f"{lot.id} takes the price of {lot.terms.underlying} in round lots")
    price = spot.gone_ex(lot.terms.underlying, last.pu, last.date, market)
    if price <= 0:
        raise Missing(f"the close of {lot.id} leaves no price after its corporate actions")
    return Basis("price", price, EARLIER_DAY)


class OddLots(Ownership[OddLot]):
    terms_types = (OddLot,)
    needs_session = True
    apart_from_official = ("share_override", *(rung.source for rung in shares.TODAY))
    rungs = (
        *map(_of_the_share, (Rung("share_override", 3, _override), *shares.TODAY)),
        *map(_if_quoted, sources.TRADED),
        *map(_of_the_share, shares.EARLIER),
        Rung("last_close", 2, _own_last_close),
    )

    def resolve(self, instruments: Sequence[Lot], market: Market) -> Block:
        return super().resolve(list(map(_share, instruments)), market)

    def underlying(self, terms: OddLot) -> str:
        return terms.underlying

    def issuer(self, listed: Lot) -> str | None:
        return super().issuer(_share(listed))

    def checks_of(self, instruments: Sequence[Lot], market: Market) -> list[Checks]:
        return [(ActionsToBook(each.terms.underlying),) for each in instruments]

    def payments(self, listed: Lot, since: date, market: Market) -> Sequence[Due]:
        return corporate_actions.entitlements(market.actions(listed.terms.underlying), since)
