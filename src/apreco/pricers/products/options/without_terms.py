"""Options of which only the size is known. They have a premium, and no model or Greeks."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.rounding import round_half_up
from apreco.pricers.conventions.tickers import expired_by, issuer_of
from apreco.pricers.family import Basis, Batch, Block, Columns, Family, QuoteConvention, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing
from apreco.pricers.market.absurd_ticks import absurd_premium
from apreco.pricers.market.options.premiums import closing_reference
from apreco.pricers.models.black import PU_DECIMALS
from apreco.schemas.terms import OptionWithoutTerms

Option = Listed[OptionWithoutTerms]


def _reference_premium(option: Option, market: Market) -> Basis:
    if (quote := market.quote(option.id, "reference")) is None:
        raise Missing
    return Basis("price", quote.value, quote.fresh_until)


def _preferred_reference(option: Option, market: Market) -> Basis:
    preferred = market.policy.options.price
    if preferred == "reference_premium":
        return _reference_premium(option, market)
    if preferred == "traded_if_liquid":
        raise Missing
    return Basis("price", closing_reference(option.id, market).value)


def _last_close(option: Option, market: Market) -> Basis:
    last = sources.closed(option.id, market)
    if market.date >= expired_by(option.id, last.quoted_on):
        raise Missing(f"{option.id} has no terms, and the month of expiry in its ticker is over")
    return Basis("price", last.pu, EARLIER_DAY)


class _Premiums(Block):
    def __init__(self, options: Sequence[Option], market: Market) -> None:
        self._point = np.array([option.terms.multiplier for option in options], dtype=float)

    def price(self, batch: Batch, market: Market) -> Columns:
        in_reais = round_half_up(batch.values * self._point[batch.rows], PU_DECIMALS)
        return {"pu": batch.values, "contract_value": in_reais}


class OptionsWithoutTerms(Family[OptionWithoutTerms]):
    terms_types = (OptionWithoutTerms,)
    asset_class = "option"
    needs_session = True
    value_field = "contract_value"
    rungs = (
        Rung("reference_premium", 2, _preferred_reference),
        *sources.TRADED,
        Rung("reference_premium", 2, _reference_premium),
        Rung("last_close", 2, _last_close),
    )
    resolve = _Premiums

    def issuer(self, listed: Option) -> str | None:
        """A right is its company's. An option's ticker has no issuer."""
        return issuer_of(listed.id)

    def quoted(self, terms: OptionWithoutTerms) -> QuoteConvention:
        return QuoteConvention(absurd=absurd_premium)
