"""Terms of offshore debt, and of offshore contracts that are a list of payments."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import Name, Number, Positive, Schema, check_dates
from apreco.schemas.terms.offshore import Centres, OnPair, OverTheCounter
from apreco.schemas.terms.structured import Barrier

FixedYear = Literal["30U/360", "30E/360", "actual/360", "actual/365"]
DayCount = FixedYear | Literal["actual/actual"]
Months = Literal[1, 3, 6, 12]

_Rate = Annotated[float, Meta(ge=-20, le=200)]
_Coupon = Annotated[float, Meta(ge=0, le=200)]
_Recovery = Annotated[float, Meta(ge=0, lt=100)]
_Lag = Annotated[int, Meta(ge=0, le=10)]


class _Term(OverTheCounter, frozen=True, kw_only=True):
    start: date
    maturity: date

    def __post_init__(self) -> None:
        super().__post_init__()
        check_dates(self.start, self.maturity)
        if self.maturity <= self.start:
            raise ValueError(f"the maturity, {self.maturity}, is not after the start, {self.start}")


class Debt(_Term, frozen=True, kw_only=True):
    """Its prices are in % of the principal."""

    face: Positive
    issuer: Name | None = None

    @property
    def size(self) -> float:
        return self.face / 100


class OffshoreBond(Debt, frozen=True, kw_only=True, tag="offshore_bond"):
    """A bill, or a bond with a fixed coupon. The `type` gives the conventions that are left out."""

    type: Literal["global", "t_bill", "t_note", "corporate"]
    coupon: _Coupon | None = None
    """In % a year."""
    months: Months = 6
    """Between coupons, counted back from maturity. The yield compounds as often."""
    first_coupon: date | None = None
    """Needed only for a long first period."""
    day_count: DayCount | None = None
    """By default actual/actual for a `t_note`, actual/360 for a `t_bill`, and otherwise 30U/360."""
    settlement_days: _Lag | None = None
    """By default 1 for a `t_note` or a `t_bill`, and otherwise 2. BNY's manual has 3."""
    amortisations: tuple[tuple[date, Positive], ...] = ()
    """Coupon dates before maturity, each with the % of `face` that it repays."""
    quoted_in: Literal["price", "rate", "discount_rate"] = "price"
    """What a bid, an ask and a trade are."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.type == "t_bill":
            if self.coupon or self.first_coupon or self.amortisations or self.day_count:
                raise ValueError("a t_bill has no coupon, amortisations or day count of its own")
        elif self.coupon is None:
            raise ValueError(f"a {self.type} bond needs its coupon, even one of zero")
        elif self.quoted_in == "discount_rate":
            raise ValueError("only a t_bill is quoted as a discount rate")
        if len(dict(self.amortisations)) < len(self.amortisations):
            raise ValueError("two amortisations have the same date")
        if (repaid := sum(dict(self.amortisations).values())) >= 100:
            raise ValueError(f"amortisations of {repaid:g}% leave nothing for the maturity")


class OffshoreDeposit(Debt, frozen=True, kw_only=True, tag="offshore_deposit"):
    """Unlisted paper that pays simple interest at maturity, on 30/360."""

    rate: _Coupon
    reference: Name
    """A sovereign bond of the same currency, which matures within a year of it."""
    reference_yield: _Rate
    """That bond's yield at `start`."""


class NoteOption(Schema, frozen=True, omit_defaults=True):
    """European options inside a note. What they give is paid at the note's maturity."""

    underlying: Name
    exchange: Centres
    right: Literal["call", "put"]
    strike: Positive
    expiry: date
    quantity: Number
    """In one note. Negative for those that the holder has sold."""
    dividend_yield: Annotated[float, Meta(ge=0, le=100)] = 0.0
    barrier: Barrier | None = None

    def __post_init__(self) -> None:
        check_dates(self.expiry)
        barrier = self.barrier
        if barrier and barrier.rebate and not (barrier.knocks_in or barrier.rebate_at_expiry):
            raise ValueError("a note pays a rebate at its maturity: set rebate_at_expiry")


class CreditLinkedNote(Debt, frozen=True, kw_only=True, tag="credit_linked_note"):
    """A bank's note that stops paying if `reference` defaults. It may also hold options."""

    coupon: _Coupon
    issuer_spread: _Coupon
    """Compounded over the curve, in % a year of 360 days."""
    reference: Name | None = None
    recovery: _Recovery = 40.0
    """The % of `face` that a default pays."""
    months: Months = 6
    day_count: FixedYear = "30U/360"
    options: Annotated[tuple[NoteOption, ...], Meta(max_length=50)] = ()
    curve: Name | None = None
    """The curve of rates. By default `RATES_` and the currency, or the DI curve in reais."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for option in self.options:
            if option.expiry > self.maturity:
                raise ValueError(f"an option expires on {option.expiry}, after the note matures")


class OffshoreSwap(_Term, frozen=True, kw_only=True, tag="offshore_swap"):
    """A fixed rate against a floating one, in one currency. Dates are modified following."""

    notional: Positive
    receive: Literal["fixed", "floating"]
    rate: _Rate
    """The fixed one, in % a year."""
    index: Name
    """The series of the floating rate's fixings, such as `SOFR`."""
    floating: Literal["overnight", "term"] = "overnight"
    """Compounded through each period, or fixed once, `fixing_days` before it."""
    spread: _Rate = 0.0
    """Over the floating rate, in % a year."""
    fixed_months: Months = 12
    floating_months: Months = 12
    fixed_day_count: FixedYear = "30U/360"
    floating_day_count: Literal["actual/360", "actual/365"] = "actual/360"
    fixing_days: _Lag = 2
    payment_days: _Lag = 0
    """Business days from the end of a period to its payment."""
    curve: Name | None = None
    """The curve of rates. By default `RATES_` and the currency, or the DI curve in reais."""

    @property
    def centres(self) -> str:
        """SOFR is not fixed on Good Friday, even in the years when bonds trade on it."""
        usual = super().centres
        return "USGS+XNYS" if self.calendar is None and self.currency == "USD" else usual


class Cds(_Term, frozen=True, kw_only=True, tag="cds"):
    """Protection against the default of `reference`, for a quarterly `spread` in % a year."""

    notional: Positive
    protection: Literal["bought", "sold"]
    reference: Name
    """Its spreads are the curve `CDS_` and this name."""
    spread: _Coupon
    recovery: _Recovery = 40.0
    """In % of the notional. The hazard curve is bootstrapped at it."""
    curve: Name | None = None
    """The curve of rates. By default `RATES_` and the currency, or the DI curve in reais."""


class OffshoreNdf(OnPair, frozen=True, kw_only=True, tag="offshore_ndf"):
    """A purchase of `base` that is settled by difference. A sale is a negative position."""

    maturity: date
    fixing: Name
    """The series that settles it, in `currency` for one unit of `base`."""
    fixing_date: date
    settles_in_base: bool = False
    """The difference is paid in `base`, and not in `currency`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_dates(self.maturity, self.fixing_date)
        if self.fixing_date > self.maturity:
            raise ValueError(f"it is fixed on {self.fixing_date}, after it matures")

    @property
    def size(self) -> float:
        return 1.0
