"""Options on currencies, futures and rates; flexible ones; warrants; structures; COEs."""

import math
from collections.abc import Hashable, Sequence
from datetime import date

from apreco.pricers.conventions.calendars import Calendar
from apreco.pricers.family import Basis, Checks, Due, Family, QuoteConvention, Rung
from apreco.pricers.market import Market
from apreco.pricers.market.absurd_ticks import absurd_premium
from apreco.pricers.market.assets import Di1Rate
from apreco.pricers.market.options import resolved_legs, surfaces
from apreco.pricers.market.options.legs import Product, ProductTerms, asset_of, legs_of
from apreco.pricers.market.options.surfaces import StructureMisfit
from apreco.pricers.market.options.touches import BarrierTouched, watches
from apreco.pricers.market.options.volatility import require_vol
from apreco.pricers.models.black import PU_DECIMALS
from apreco.pricers.products.structured import attribution, leg_arrays, waterfall
from apreco.pricers.products.structured.block import SETTLED, LegBlock
from apreco.schemas.terms import structured
from apreco.schemas.terms.structured import Option


class _MadeOfLegs(Family[ProductTerms]):
    value_field = "contract_value"
    apart_from_official = ("reference_premium",)
    resolve = LegBlock

    def waterfall(self, terms: ProductTerms) -> Sequence[Rung[ProductTerms]]:
        if isinstance(terms, structured.Warrant | structured.Certificate):
            return waterfall.LOWER_OF_MODEL_AND_ASK
        return waterfall.WATERFALL

    def basis(self, listed: Product, field: str, value: float, market: Market) -> Basis:
        if field == "price" or (field == "net_value" and self.nets_legs):
            return waterfall.price_basis(listed, market, value)
        require_vol(listed.id, field, value)
        return waterfall.model_basis(listed, market, leg_arrays.OWN_VOL, value)

    def last_day(self, terms: ProductTerms, calendar: Calendar) -> date:
        return calendar.following(terms.expiry)

    def issuer(self, listed: Product) -> str | None:
        names = {leg.credit.name if leg.credit else None for leg in legs_of(listed.terms)}
        return names.pop() if len(names) == 1 else None

    def groups(self, listed: Product) -> Sequence[Hashable]:
        return surfaces.groups_of(listed)

    def checks(self, listed: Product) -> Checks:
        options = (leg for leg in legs_of(listed.terms) if leg.strike)
        fits = dict.fromkeys(surfaces.StructureFit(leg.asset, leg.expiry) for leg in options)
        return (*map(BarrierTouched, watches(listed)), *map(StructureMisfit, fits))

    def remember(self, listed: Product, market: Market) -> dict[str, float]:
        return {key: x for watch in watches(listed) for key, x in watch.memory(market).items()}

    def payments(self, listed: Product, since: date, market: Market) -> Sequence[Due]:
        """A payoff is in the mark on the day of expiry, and so is paid after it."""
        paid = resolved_legs.rebates(listed, since, market)
        last_day = self.last_day(listed.terms, market.calendar)
        if since <= last_day < market.date:
            last, due = market.last_close(listed.id), market.calendar.after(last_day)
            if last and SETTLED in last.figures and last.quoted_on == last_day:
                paid.append(Due(due, "payoff", last.figures["contract_value"]))
            else:
                reason = f"no close of {last_day} with that day's price of the underlying"
                paid.append(Due(due, "payoff", None, reason))
        return paid


class ContractOptions(_MadeOfLegs):
    terms_types = (
        structured.FxOption,
        structured.FutureOption,
        structured.FlexibleOption,
        structured.IdiOption,
        structured.Di1Option,
        structured.Warrant,
    )
    asset_class = "option"

    def underlying(self, terms: ProductTerms) -> str:
        assert isinstance(terms, Option)
        asset = asset_of(terms)
        return asset.surface if isinstance(asset, Di1Rate) else asset.symbol

    def quoted(self, terms: ProductTerms) -> QuoteConvention:
        """B3 lists plain options on currencies against the real, on futures and on rates."""
        assert isinstance(terms, Option)
        is_flexible = isinstance(terms, structured.FlexibleOption)
        is_cross = isinstance(terms, structured.FxOption) and terms.currency != "BRL"
        has_barrier = isinstance(terms, structured.BarrierOption) and terms.barrier
        is_listed = not (is_flexible or is_cross or has_barrier or terms.cap or terms.counterparty)
        return QuoteConvention(
            premium_tick=terms.tick, tracks_liquidity=is_listed, absurd=absurd_premium
        )

    def derive(self, listed: Product, field: str, market: Market) -> float | None:
        """B3's reference premium, from its surface by delta."""
        if field != "reference":
            return None
        for leg in legs_of(listed.terms):
            surfaces.require_in_grid(leg.asset, leg.expiry, leg.strike, market)
        legs = leg_arrays.gather([listed.id], leg_arrays.SURFACE, [math.nan], market)
        return round(attribution.value(legs), PU_DECIMALS)


class OptionStructures(_MadeOfLegs):
    terms_types = (structured.OptionStructure,)
    asset_class = "option"
    nets_legs = True


class Certificates(_MadeOfLegs):
    terms_types = (structured.Certificate,)
    asset_class = "equity"


class Coes(_MadeOfLegs):
    terms_types = (structured.Coe,)
    asset_class = "fixed_income"
