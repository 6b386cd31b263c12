"""Terms of swaps. A swap is two legs, and the JSON field `indexer` selects a leg's class."""

from datetime import date
from typing import Annotated, Literal, TypeVar

from msgspec import Meta

from apreco.schemas.base import Name, Positive, Schema, check_dates
from apreco.schemas.terms.base import BaseTerms
from apreco.schemas.terms.structured import BarrierOption, CreditRisk, OptionLeg, OptionStructure

_RatePct = Annotated[float, Meta(gt=-100, le=1000)]
# A dirty coupon of a few days is often below -100% a year.
_CouponPct = Annotated[float, Meta(ge=-1000, le=1000)]


class _Leg(Schema, frozen=True, tag_field="indexer", omit_defaults=True):
    rate: _RatePct = 0.0
    """The fixed rate, or the spread that compounds on top of the indexer, in % a year."""

    @property
    def indexer(self) -> str:
        return str(self.__struct_config__.tag)


_LegT = TypeVar("_LegT", bound=_Leg)


class FixedLeg(_Leg, frozen=True, tag="PRE"):
    """Grows at its `rate`, on 252 business days a year."""


class OvernightLeg(_Leg, frozen=True):
    percent: Annotated[float, Meta(gt=0, le=1000)] = 100.0
    """Of each day's rate."""


class CdiLeg(OvernightLeg, frozen=True, tag="CDI"):
    """Accrues the CDI, with B3's roundings."""


class SelicLeg(OvernightLeg, frozen=True, tag="SELIC"):
    """Accrues Selic, with B3's roundings."""


class InflationLeg(_Leg, frozen=True):
    initial: Positive | None = None
    """The base index number. By default, the index moved pro rata to the start."""


class IpcaLeg(InflationLeg, frozen=True, tag="IPCA"):
    """Follows IPCA, whose anniversary is day 15."""


class IgpmLeg(InflationLeg, frozen=True, tag="IGPM"):
    """Follows IGP-M, whose anniversary is day 1."""


class TrLeg(_Leg, frozen=True, tag="TR"):
    """Accrues the TR of each monthly anniversary of the start."""


class CurrencyLeg(_Leg, frozen=True):
    rate: _CouponPct = 0.0
    """Linear, on calendar days over 360."""
    initial: Positive | None = None
    """In reais. By default, the PTAX of the business day before the start."""
    cap: Positive | None = None
    floor: Positive | None = None
    """The final exchange rate is held between them."""

    def __post_init__(self) -> None:
        if self.cap and self.floor and self.cap <= self.floor:
            raise ValueError(f"the cap of {self.cap:g} is not above the floor of {self.floor:g}")


class DollarLeg(CurrencyLeg, frozen=True, tag="USD"):
    """Follows the dollar's PTAX."""


class EuroLeg(CurrencyLeg, frozen=True, tag="EUR"):
    """Follows the euro's PTAX."""


class PriceLeg(_Leg, frozen=True, kw_only=True):
    symbol: Name
    initial: Positive
    """The price at the start, in the symbol's own currency."""
    currency: Name = "BRL"
    initial_fx: Positive | None = None
    """Reais for one unit of the currency at the start."""

    def __post_init__(self) -> None:
        if self.currency == "BRL" and self.initial_fx:
            raise ValueError(f"the leg on {self.symbol} has an initial_fx, but no currency")
        if self.currency != "BRL" and not self.initial_fx:
            raise ValueError(f"the leg on {self.symbol} in {self.currency} needs its initial_fx")


class EquityLeg(PriceLeg, frozen=True, kw_only=True, tag="EQUITY"):
    """Follows a share's price, through its splits and bonuses."""

    total_return: bool = False
    """Whether the leg also pays, at maturity, the dividends and rights since the start."""


class IndexLeg(PriceLeg, frozen=True, tag="INDEX"):
    """Follows an index."""


class BondLeg(PriceLeg, frozen=True, tag="BOND"):
    """Follows a bond's price, with no coupons."""


class FutureLeg(PriceLeg, frozen=True, tag="FUTURE"):
    """Follows a future's price, quoted or theoretical."""


class CommodityLeg(PriceLeg, frozen=True, tag="COMMODITY"):
    """Follows a commodity's price."""


class VolatilityLeg(_Leg, frozen=True, kw_only=True, tag="VOLATILITY"):
    """Pays the notional, plus 1% of it for each point of volatility above the strike."""

    symbol: Name
    strike: Annotated[float, Meta(gt=0, le=1000)]


class NoteLeg(_Leg, frozen=True, kw_only=True, tag="NOTE"):
    """Pays a `protected` percentage of the notional, and the payoff of its options."""

    options: Annotated[tuple[OptionLeg, ...], Meta(min_length=1, max_length=50)]
    """They expire at the swap's maturity. A barrier's rebate is paid only then."""
    protected: Annotated[float, Meta(ge=0, le=1000)] = 100.0

    def __post_init__(self) -> None:
        for number, each in enumerate(self.structure.legs, start=1):
            barrier = each.option.barrier if isinstance(each.option, BarrierOption) else None
            if barrier and barrier.rebate and not (barrier.knocks_in or barrier.rebate_at_expiry):
                raise ValueError(f"a swap pays only once: option {number} needs rebate_at_expiry")
            if each.option.counterparty:
                raise ValueError(f"option {number} of a NOTE leg takes no counterparty")

    @property
    def structure(self) -> OptionStructure:
        return OptionStructure(self.options)


# fmt: off
Leg = (
    FixedLeg | CdiLeg | SelicLeg | IpcaLeg | IgpmLeg | TrLeg | DollarLeg | EuroLeg
    | EquityLeg | IndexLeg | BondLeg | FutureLeg | CommodityLeg | VolatilityLeg | NoteLeg
)
# fmt: on


class _Term(BaseTerms, frozen=True):
    start: date
    maturity: date

    def __post_init__(self) -> None:
        check_dates(self.start, self.maturity)
        if self.maturity <= self.start:
            raise ValueError(f"maturity {self.maturity} is not after the start, {self.start}")

    def _check_coupon(self, rate_pct: float) -> None:
        if rate_pct * (self.maturity - self.start).days / 360 <= -50:
            raise ValueError(f"a linear rate of {rate_pct:g}% takes half or more of the notional")


class Swap(_Term, frozen=True, tag="swap"):
    """Two legs on one notional in reais. Their difference is paid at maturity."""

    notional: Positive
    receive: Leg
    pay: Leg
    withdrawal: Literal["holder", "counterparty"] | None = None
    """Who may walk away from the swap, paying nothing."""
    counterparty: CreditRisk | None = None
    """For a swap with no clearing house."""
    idi_series: Name | None = None
    """The IDI whose options give the volatility of CDI, for the counterparty's expected loss."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for leg in self.legs:
            if isinstance(leg, CurrencyLeg):
                self._check_coupon(leg.rate)
            if isinstance(leg, NoteLeg) and (expiry := leg.structure.expiry) != self.maturity:
                raise ValueError(f"the note's options expire on {expiry}, not on {self.maturity}")
        with_options = [leg for leg in self.legs if _holds_options(leg)]
        if len(with_options) == 2 and not all(isinstance(leg, CurrencyLeg) for leg in self.legs):
            raise ValueError(f"both legs of {self.pair} rest on a volatility: book two swaps")
        if with_options and (self.withdrawal or self.counterparty):
            clause = "withdrawal" if self.withdrawal else "counterparty"
            raise ValueError(f"`{clause}` needs legs with no cap, floor, volatility or options")
        if self.withdrawal and not (
            self.legs_like(CurrencyLeg, PriceLeg) and self.legs_like(FixedLeg, OvernightLeg)
        ):
            raise ValueError(
                "a right of withdrawal needs a currency or a price against PRE, CDI or SELIC,"
                f" not {self.pair}"
            )

    @property
    def legs(self) -> tuple[Leg, Leg]:
        return self.receive, self.pay

    @property
    def pair(self) -> str:
        return f"{self.receive.indexer} against {self.pay.indexer}"

    @property
    def rests_on_volatility(self) -> bool:
        return bool(self.withdrawal or self.counterparty or any(map(_holds_options, self.legs)))

    def legs_like(self, *kinds: type[_LegT]) -> list[_LegT]:
        return [leg for leg in self.legs if isinstance(leg, kinds)]


def _holds_options(leg: Leg) -> bool:
    if isinstance(leg, CurrencyLeg):
        return bool(leg.cap or leg.floor)
    return isinstance(leg, VolatilityLeg | NoteLeg)


class Scs(_Term, frozen=True, tag="scs"):
    """B3's dollar swap with daily adjustment. The buyer receives Selic and pays the dollar."""

    rate: _CouponPct
    """The coupon that was dealt: linear, on calendar days over 360."""
    face: Positive = 50_000.0
    """In dollars, at maturity."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_coupon(self.rate)
