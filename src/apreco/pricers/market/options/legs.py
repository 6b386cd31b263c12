"""Every product as a sum of legs: calls, puts and forwards, each with at most one barrier."""

from datetime import date
from typing import NamedTuple

from msgspec import structs

from apreco.pricers.conventions.futures_contracts import is_carried
from apreco.pricers.market import ALL_DAY, Listed
from apreco.pricers.market.assets import Cash, Di1Rate, FuturePrice, Idi, Pair, Share
from apreco.pricers.market.forwards import Asset, Forward
from apreco.schemas.terms import structured
from apreco.schemas.terms.structured import Barrier, CreditRisk, Option

ProductTerms = Option | structured.Certificate | structured.OptionStructure | structured.Coe
Product = Listed[ProductTerms]


_NO_BARRIER = (0.0,) * 5


class Leg(NamedTuple):
    asset: Asset
    expiry: date
    weight: float
    strike: float = 0.0
    """At zero the leg is the asset itself, and needs no volatility."""
    sign: float = 1.0
    barrier: Barrier | None = None
    credit: CreditRisk | None = None
    number: int = 0
    """Its place in the terms, which it keeps when other legs are knocked out."""
    is_principal: bool = False

    @property
    def description(self) -> str:
        if not self.strike:
            owed = "principal" if self.is_principal else "rebate"
            return owed if isinstance(self.asset, Cash) else self.asset.symbol
        barrier = f", {self.barrier.kind} at {self.barrier.level:.10g}" if self.barrier else ""
        return f"{'call' if self.sign > 0 else 'put'} on {self.asset.symbol}{barrier}"


def legs_of(terms: ProductTerms) -> tuple[Leg, ...]:
    """As contracted: before any corporate action or touch."""
    if isinstance(terms, Option):
        legs = _option_legs(terms, 1.0, terms.counterparty)
    elif isinstance(terms, structured.Certificate):
        legs = [
            Leg(Share(symbol), terms.expiry, quantity, credit=terms.counterparty)
            for symbol, quantity in terms.basket
        ]
    else:
        legs, issuer = [], None
        if isinstance(terms, structured.Coe):
            issuer = terms.issuer
            legs.append(
                Leg(Cash(), terms.expiry, terms.principal, credit=issuer, is_principal=True)
            )
        for each in terms.legs:
            option = each.option
            legs += _option_legs(
                option, each.quantity * option.multiplier, issuer or option.counterparty
            )
    return tuple(leg._replace(number=number) for number, leg in enumerate(legs))


def _option_legs(terms: Option, quantity: float, credit: CreditRisk | None) -> list[Leg]:
    """A cap is a second option, sold at that strike."""
    per = units_in_quote(terms)
    units = per * (terms.ratio if isinstance(terms, structured.Warrant) else 1.0)
    weight = quantity * units
    barrier = terms.barrier if isinstance(terms, structured.BarrierOption) else None
    if barrier:
        barrier = structs.replace(
            barrier,
            level=_per_unit(barrier.level, per),
            initial=_per_unit(barrier.initial, per),
            rebate=barrier.rebate / units,
        )
    sign = 1.0 if terms.right == "call" else -1.0
    strike = _per_unit(terms.strike, per)
    bought = Leg(asset_of(terms), terms.expiry, weight, strike, sign, barrier, credit)
    if terms.cap is None:
        return [bought]
    unpaid = barrier and structs.replace(barrier, rebate=0.0)
    return [
        bought,
        bought._replace(weight=-weight, strike=_per_unit(terms.cap, per), barrier=unpaid),
    ]


def _per_unit(amount: float, per: float) -> float:
    """The short decimal, so that a quote of 5.4321 reaches a barrier of 5432.1 per thousand."""
    return amount if per == 1 else float(f"{amount / per:.15g}")


def units_in_quote(terms: ProductTerms) -> float:
    return terms.per if isinstance(terms, structured.FxOption) else 1.0


def asset_of(terms: Option) -> Asset:
    if isinstance(terms, structured.FxOption):
        return Pair(terms.base, terms.currency)
    if isinstance(terms, structured.FutureOption):
        return FuturePrice(terms.future, terms.currency)
    if isinstance(terms, structured.IdiOption):
        return Idi(terms.series)
    if isinstance(terms, structured.Di1Option):
        return Di1Rate(terms.months)
    assert isinstance(terms, structured.FlexibleOption)
    return Share(terms.underlying)


def is_plain(legs: tuple[Leg, ...]) -> bool:
    """Whether they are options on one asset, with no barrier and no credit risk."""
    return all(
        leg.asset == legs[0].asset and leg.strike and not (leg.barrier or leg.credit)
        for leg in legs
    )


def record(
    row: int,
    leg: Leg,
    forward: Forward,
    vol: float,
    credit_factor: float = 1.0,
    fresh_until: float = ALL_DAY,
) -> tuple[float, ...]:
    """One leg's values, in the order of `LegArrays`."""
    strike, weight = forward.strike_and_weight(leg.strike)
    fresh_until = min(fresh_until, forward.fresh_until)
    clause: tuple[float, ...] = _NO_BARRIER
    if barrier := leg.barrier:
        fresh_until = min(fresh_until, forward.spot_fresh_until)
        at_touch = not barrier.rebate_at_expiry
        clause = barrier.level, barrier.side, barrier.knocks_in, barrier.rebate, at_touch
    return (
        *(row, leg.number, leg.weight * weight * credit_factor, leg.sign, strike),
        *(forward.spot, forward.price, forward.discount, forward.years, vol, fresh_until),
        *(isinstance(leg.asset, Cash), leg.asset.grows_with_rate, *clause, forward.is_fixed),
        isinstance(leg.asset, FuturePrice) and is_carried(leg.asset.ticker),
        forward.period,
    )
