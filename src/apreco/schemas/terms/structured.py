"""Terms of options on currencies, futures and rates, of flexible ones, and of what they make up."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import (
    Name,
    NonNegative,
    Number,
    Positive,
    Schema,
    Time,
    check_dates,
    day_of,
)
from apreco.schemas.terms.base import BaseTerms

_Currency = Annotated[str, Meta(pattern=r"^[A-Z]{3}\Z")]
_Size = Annotated[float, Meta(ge=1e-9, le=1e15)]
"""Bounded, so that one divided by another is neither zero nor infinite."""
_MOST_LEGS = 50


class Barrier(Schema, frozen=True, omit_defaults=True):
    """A level of the underlying, watched without a break from `start`. To reach it is to touch."""

    kind: Literal["up_and_in", "up_and_out", "down_and_in", "down_and_out"]
    level: _Size
    start: Time
    initial: _Size
    """The underlying's price at `start`."""
    rebate: NonNegative = 0.0
    """For each option that is knocked out, or is never knocked in."""
    rebate_at_expiry: bool = False
    """Otherwise a knock-out pays it when touched."""

    def __post_init__(self) -> None:
        check_dates(self.start)
        if self.side * (self.initial - self.level) <= 1e-12 * self.level:
            raise ValueError(
                f"the {self.kind} barrier of {self.level:.10g} is on the wrong side: it must be"
                f" {'below' if self.side > 0 else 'above'} the initial price of {self.initial:.10g}"
            )

    @property
    def side(self) -> float:
        """1 for a barrier below the price, -1 for one above."""
        return 1.0 if self.kind.startswith("down") else -1.0

    @property
    def knocks_in(self) -> bool:
        return self.kind.endswith("in")


class CreditRisk(Schema, frozen=True, omit_defaults=True):
    """The spread over DI, in % a year, of whoever owes: a curve's, or else a fixed one."""

    spread_curve: Name | None = None
    """The name of a published curve of spreads."""
    spread: Annotated[float, Meta(ge=0, le=1000)] | None = None
    name: Name | None = None
    """For a fund's limit on one issuer, and for provisions."""

    def __post_init__(self) -> None:
        if self.spread_curve is None and self.spread is None:
            raise ValueError("a credit risk needs a spread_curve, a spread or both")


class Option(BaseTerms, frozen=True, kw_only=True):
    """What the European options below have in common."""

    right: Literal["call", "put"]
    strike: _Size
    expiry: date
    cap: _Size | None = None
    """The price of the underlying beyond which the payoff stops growing."""
    counterparty: CreditRisk | None = None
    """For an option that was bought with no clearing house."""
    multiplier: _Size = 1.0
    """How many times the premium one contract is worth: 50 for B3's dollar options."""
    tick: Positive | None = None
    """The last decimal of the exchange's reference premium, for a listed series."""

    def __post_init__(self) -> None:
        check_dates(self.expiry)
        is_call = self.right == "call"
        if self.cap and (self.cap <= self.strike if is_call else self.cap >= self.strike):
            raise ValueError(
                f"a {self.right}'s cap of {self.cap:.10g} must be"
                f" {'above' if is_call else 'below'} its strike of {self.strike:.10g}"
            )


class BarrierOption(Option, frozen=True, kw_only=True):
    """An option on a traded price, which may have a barrier."""

    barrier: Barrier | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.barrier and day_of(self.barrier.start) > self.expiry:
            raise ValueError(f"the barrier starts after the expiry on {self.expiry}")


class FxOption(BarrierOption, frozen=True, kw_only=True, tag="fx_option"):
    """An option on the currency `base`, settled on PTAX of the business day before its expiry."""

    base: _Currency = "USD"
    currency: _Currency = "BRL"
    """Of the strike and the premium."""
    per: _Size = 1.0
    """How many units of `base` the strike, the cap, the barrier and the premium are for."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.base == self.currency:
            raise ValueError(f"an option on {self.base} cannot be struck in {self.currency}")


class FutureOption(BarrierOption, frozen=True, kw_only=True, tag="future_option"):
    """An option on an index future or a commodity future."""

    future: Name
    currency: _Currency = "BRL"
    """Of the strike and the premium."""


class FlexibleOption(BarrierOption, frozen=True, kw_only=True, tag="flexible_option"):
    """An option on a share, an index or gold. Its levels are those of its `instrument` event."""

    underlying: Name


class Warrant(FlexibleOption, frozen=True, kw_only=True, tag="warrant"):
    """A bank's option on `ratio` shares, marked at the lower of the model and its `ask`."""

    ratio: _Size = 1.0


class IdiOption(Option, frozen=True, kw_only=True, tag="idi_option"):
    """An option on the IDI, the index that accrues the DI rate."""

    series: Name
    """The fixings of the index, such as `IDI2009`. Several bases coexist."""


class Di1Option(Option, frozen=True, kw_only=True, tag="di1_option"):
    """An option on a DI1 future's rate, struck in % a year."""

    months: Annotated[int, Meta(ge=1, le=240)] | None = None
    """From the option's expiry to the future's. Without it there is no model price."""


class Certificate(BaseTerms, frozen=True, tag="certificate"):
    """Pays the value of `[symbol, quantity]` pairs. It is marked like a warrant."""

    basket: Annotated[tuple[tuple[Name, Positive], ...], Meta(min_length=1, max_length=500)]
    expiry: date
    counterparty: CreditRisk | None = None

    def __post_init__(self) -> None:
        check_dates(self.expiry)


class OptionLeg(Schema, frozen=True):
    quantity: Number
    """Of contracts; negative if sold."""
    option: FxOption | FutureOption | FlexibleOption | IdiOption | Di1Option


_Legs = Annotated[tuple[OptionLeg, ...], Meta(min_length=1, max_length=_MOST_LEGS)]


class OptionStructure(BaseTerms, frozen=True, tag="option_structure"):
    """Options of one expiry that are dealt as one: a spread, a straddle, a butterfly."""

    legs: _Legs

    def __post_init__(self) -> None:
        _check_legs(self.legs, self.expiry)

    @property
    def expiry(self) -> date:
        return self.legs[0].option.expiry if self.legs else date.min


class Coe(BaseTerms, frozen=True, tag="coe"):
    """A structured note: `principal` and the payoff of its options, both owed at `expiry`."""

    principal: Positive
    expiry: date
    issuer: CreditRisk
    legs: _Legs
    """In reais, and of the note's own expiry. Capital at risk is a sold put."""

    def __post_init__(self) -> None:
        _check_legs(self.legs, self.expiry)
        if any(leg.option.counterparty for leg in self.legs):
            raise ValueError("a COE's options bear its issuer's risk, and take no counterparty")


def _check_legs(legs: tuple[OptionLeg, ...], expiry: date) -> None:
    for number, leg in enumerate(legs, start=1):
        if not leg.quantity:
            raise ValueError(f"leg {number} has a quantity of zero")
        if leg.option.expiry != expiry:
            raise ValueError(f"leg {number} expires on {leg.option.expiry}, not on {expiry}")
        if (currency := currency_of(leg.option)) != "BRL":
            raise ValueError(f"leg {number} is struck in {currency}, and a leg must be in BRL")


def currency_of(terms: BaseTerms) -> str:
    return terms.currency if isinstance(terms, FxOption | FutureOption) else "BRL"
