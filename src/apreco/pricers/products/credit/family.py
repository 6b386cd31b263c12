"""Private credit as the engine sees it."""

from collections.abc import Hashable, Sequence
from datetime import date
from typing import ClassVar

import numpy as np

from apreco.pricers import sources
from apreco.pricers.family import Basis, Due, PaidAtMaturity, QuoteConvention, Rung
from apreco.pricers.market import Market
from apreco.pricers.market.absurd_ticks import absurd_quote
from apreco.pricers.products.credit import evidence, par, spreads
from apreco.pricers.products.credit.block import Papers
from apreco.pricers.products.credit.evidence import Seen, level_of
from apreco.pricers.products.credit.model import Paper
from apreco.pricers.products.credit.waterfall import basis_of, waterfall_of
from apreco.schemas.policy import Limits
from apreco.schemas.terms import Credit


def _absurd(field: str, value: float, reference: float | None, limits: Limits) -> str | None:
    if field == "percent" and not 10 <= value <= 10_000:
        return "a percent must be from 10 to 10,000: write 110 for 110%"
    return absurd_quote(field, value, reference, limits)


class PrivateCredit(PaidAtMaturity[Credit]):
    terms_types: ClassVar[tuple[type, ...]] = (Credit,)
    asset_class = "fixed_income"
    resolve = Papers

    def waterfall(self, terms: Credit) -> Sequence[Rung[Credit]]:
        return waterfall_of(terms)

    def basis(self, listed: Paper, field: str, value: float, market: Market) -> Basis:
        if field not in ("price", "rate", "percent"):
            raise sources.no_method(listed.id, field)
        level, note = level_of(listed.terms, field, value)
        return basis_of(Seen(level, market.date, note=note), listed, market)

    def issuer(self, listed: Paper) -> str | None:
        return listed.terms.issuer

    def groups(self, listed: Paper) -> Sequence[Hashable]:
        return spreads.issuer_groups(listed.terms)

    def remember(self, listed: Paper, market: Market) -> dict[str, float]:
        with np.errstate(all="ignore"):  # Terms that are not finite are not kept.
            seen = evidence.to_remember(listed, spreads.todays_consensus(listed, market), market)
            return seen | spreads.purchase_to_remember(listed, market)

    def payments(self, listed: Paper, since: date, market: Market) -> Sequence[Due]:
        return par.payments(listed.terms, since, market)

    def quoted(self, terms: Credit) -> QuoteConvention:
        return QuoteConvention(takes_rate=True, absurd=_absurd)
