"""Terms of private credit: bank paper, debentures, receivables and notes."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, structs

from apreco.schemas.base import Name, NonNegative, Positive, Schema, check_dates
from apreco.schemas.terms.base import BaseTerms

Indexer = Literal["PRE", "CDI", "SELIC", "IPCA", "IGPM", "IGPDI", "TR"]
OVERNIGHT = ("CDI", "SELIC")
MONTHLY = ("IPCA", "IGPM", "IGPDI", "TR")
LOWEST_PERCENT = 50.0
"""A figure this high on CDI or Selic paper is a percentage of the index, and not a spread."""

# fmt: off
Product = Literal[
    "CDB", "LC", "LCA", "LCI", "LIG", "LF", "RDB", "DPGE", "CDBS", "LFS", "LFSN", "LFSC",
    "DEBENTURE", "CRI", "CRA", "CCB", "CCCB", "CCE", "CCI", "CDCA", "CPR", "LAM", "NC", "NP",
    "REPO", "TDA",
]
# fmt: on
ANBIMA_PRODUCTS = ("DEBENTURE", "CRI", "CRA")
"""Those whose market PU follows ANBIMA's cuts."""
DayCount = Literal["business/252", "actual/360", "actual/365", "30/360"]
EventKind = Literal["interest", "capitalisation", "amortisation", "call", "reset"]

_Rate = Annotated[float, Meta(gt=-100, le=1000)]
_Percent = Annotated[float, Meta(gt=0, le=1000)]
_Months = Annotated[int, Meta(ge=1, le=120)]

_AMORTISATION_TOLERANCE = 0.01  # Deeds print thirds as 33.33.
_YEARS_BEFORE_LFSC_CALL = 5


class Scheduled(Schema, frozen=True, omit_defaults=True):
    """One event of a deed, on its nominal date. On a holiday it is paid on the next business day.

    `interest` pays the period's interest. `capitalisation` adds a share of it to the principal, and
    pays the rest. An `amortisation` between interest dates also pays the interest on what it
    repays. A `reset` applies after that day's interest. A `call` repays at par: a certain one is
    the maturity until it has passed, and a paper that was called needs new terms.
    """

    date: dt.date
    event: EventKind
    value: Annotated[float, Meta(gt=-100, le=1000)] | None = None
    """The % amortised; the % of interest capitalised, or a call's probability, both 100 by
    default; or the rate, or percent, after a reset."""

    def __post_init__(self) -> None:
        what = f"the {self.event} of {self.date}"
        if self.event == "interest":
            if self.value is not None:
                raise ValueError(f"{what} takes no value: a new rate is a reset")
        elif self.value is None:
            if self.event in ("amortisation", "reset"):
                raise ValueError(f"{what} needs a value")
        elif self.event != "reset" and not 0 <= self.value <= 100:
            raise ValueError(f"{what} must be from 0% to 100%, not {self.value:g}%")


class Purchase(Schema, frozen=True, omit_defaults=True):
    """The terms on which the paper was bought, where they are not those of its issue."""

    date: dt.date
    rate: _Rate | None = None
    percent: _Percent | None = None
    spread: _Rate | None = None
    """Over that day's risk-free curve."""

    def __post_init__(self) -> None:
        check_dates(self.date)
        if (self.rate, self.percent, self.spread).count(None) != 2:
            raise ValueError("a purchase has one of rate, percent and spread")


class Proxy(Schema, frozen=True, omit_defaults=True):
    """A similar paper whose spread this one follows."""

    instrument: Name
    premium: Annotated[float, Meta(ge=-50, le=100)] = 0.0
    """Points a year, added to that spread."""


class Conversion(Schema, frozen=True):
    """The holder's right to take `shares` for each unit, at `price` each, on `date`."""

    underlying: Name
    shares: Positive
    price: Positive
    date: dt.date


class Credit(BaseTerms, frozen=True, tag="credit"):
    """One unit of a private paper. With no schedule, everything is paid at maturity."""

    indexer: Indexer
    face: Annotated[float, Meta(gt=0, le=1e12)]
    """The principal of one unit at `start`."""
    start: dt.date
    """The day from which it accrues."""
    maturity: dt.date | None = None
    """Only an LFSC has none."""
    rate: _Rate = 0.0
    """The fixed rate, or the spread over the index."""
    percent: _Percent = 100.0
    """Of CDI or Selic."""
    product: Product | None = None
    """It chooses the waterfall. Without it, the paper has a CRI's."""
    day_count: DayCount = "business/252"
    """All compound, and `30/360` is the European rule. Market rates are on the same count."""
    decimals: Annotated[int, Meta(ge=2, le=8)] = 8
    """Where the deed cuts its unit values."""
    interest_factor: Literal["direct", "by_period"] = "direct"
    """`by_period` rounds the whole period's factor first and takes a power of that, as SND does."""

    interest_months: _Months | None = None
    """Between coupons, counted back from maturity unless `first_interest` is off that grid."""
    first_interest: dt.date | None = None
    """A late one is a grace period."""
    amortisation_months: _Months | None = None
    """Equal instalments, this many months apart."""
    first_amortisation: dt.date | None = None
    schedule: Annotated[tuple[Scheduled, ...], Meta(max_length=5000)] = ()
    """Events in date order, which add to the regular coupons."""
    amortisation_of: Literal["face", "balance"] = "face"
    """What the schedule's amortisations are a percentage of."""

    anniversary: Annotated[int, Meta(ge=1, le=31)] | None = None
    """The day on which a month's index has accrued: 15 for IPCA, 1 for IGPs, the start's for TR."""
    lag: Annotated[int, Meta(ge=1, le=12)] = 1
    """On an anniversary, the paper stands at the index of this many months before."""
    pro_rata: Literal["business", "calendar", "none"] = "business"
    """The days by which the index accrues between anniversaries."""
    unpublished: Literal["projection", "last_change", "no_change"] = "projection"
    """What stands for a month whose index is not out."""

    issuer: Name | None = None
    """The policy's `credit.issuers` gives its group and rating."""
    rating: Name | None = None
    """Where it is not the issuer's."""
    early_redemption: bool = False
    """The "S" clause: the holder may redeem at the contract's rate."""
    units: NonNegative = 0.0
    """Of a DPGE: how many units share one guarantee."""
    purchase: Purchase | None = None
    proxy: Proxy | None = None
    conversion: Conversion | None = None

    @property
    def is_percent(self) -> bool:
        """Whether the market quotes it as a percentage of CDI or Selic."""
        return self.indexer in OVERNIGHT and self.rate == 0

    @property
    def discount_count(self) -> DayCount:
        """The day count of its market rate."""
        return "business/252" if self.product == "TDA" else self.day_count

    def __post_init__(self) -> None:
        check_dates(self.start, self.maturity)
        if self.maturity is not None and self.maturity <= self.start:
            raise ValueError(f"maturity {self.maturity} is not after start {self.start}")
        if self.indexer not in OVERNIGHT:
            if self.percent != 100 or (self.purchase and self.purchase.percent):
                raise ValueError(f"percent is for CDI and SELIC, not for {self.indexer}")
        elif self.percent < 10:
            raise ValueError(f"percent {self.percent:g} is too low: write 110 for 110%")
        elif self.rate >= LOWEST_PERCENT:
            raise ValueError(f"a spread of {self.rate:g}% over {self.indexer} must be its percent")
        if self.indexer not in MONTHLY and (self.anniversary or self.lag != 1):
            raise ValueError(f"{self.indexer} paper has no anniversary or index lag")
        self._check_product()
        if self.product == "REPO":
            self._check_repo()
        if self.product == "TDA":
            self._complete_tda()
        self._check_dates()
        self._check_amortisation()

    def _check_product(self) -> None:
        if (self.maturity is None) != (self.product == "LFSC"):
            raise ValueError("an LFSC is perpetual, and every other paper needs a maturity")
        if (self.product == "DPGE") != bool(self.units):
            raise ValueError("a DPGE, and no other paper, needs the units under its guarantee")
        if self.conversion and self.product not in (None, "DEBENTURE"):
            raise ValueError(f"a debenture can be convertible, but not a {self.product}")
        if self.product != "LFSC":
            return
        if self.interest_months is None or self.amortisation_months or self._all("amortisation"):
            raise ValueError("an LFSC needs interest_months, and does not amortise")
        earliest = (self.start.year + _YEARS_BEFORE_LFSC_CALL, self.start.month)
        for call in self._all("call"):
            if call.value is None:
                raise ValueError(f"the LFSC's call of {call.date} needs its probability")
            if (call.date.year, call.date.month) < earliest:
                raise ValueError(f"an LFSC cannot be called on {call.date}, within five years")

    def _check_repo(self) -> None:
        if self.interest_months or self.amortisation_months or self.schedule:
            raise ValueError("a repo is paid in full at maturity, and has no schedule")

    def _complete_tda(self) -> None:
        """A whole year pays exactly the rate, which is what 30/360 gives."""
        if self.indexer != "TR" or self.interest_months not in (None, 12):
            raise ValueError("a TDA follows TR and pays interest once a year")
        structs.force_setattr(self, "interest_months", 12)
        structs.force_setattr(self, "day_count", "30/360")

    def _check_dates(self) -> None:
        if self.first_interest and not self.interest_months:
            raise ValueError("first_interest needs interest_months")
        if self.first_amortisation and not self.amortisation_months:
            raise ValueError("first_amortisation needs amortisation_months")
        named = [
            ("first_interest", self.first_interest),
            ("first_amortisation", self.first_amortisation),
            ("the conversion", self.conversion.date if self.conversion else None),
            *((f"the {each.event}", each.date) for each in self.schedule),
        ]
        for what, day in named:
            check_dates(day)
            if day and day <= self.start:
                raise ValueError(f"{what} of {day} is not after start {self.start}")
            if day and self.maturity and day > self.maturity:
                raise ValueError(f"{what} of {day} is after maturity {self.maturity}")
        for earlier, later in pairwise(self.schedule):
            if later.date < earlier.date:
                raise ValueError(f"dates out of order: {later.date} follows {earlier.date}")
        seen: set[tuple[dt.date, str]] = set()
        for each in self.schedule:
            kind = "interest or capitalisation" if each.event in _SETTLING else each.event
            if (each.date, kind) in seen:
                raise ValueError(f"the schedule has {kind} twice on {each.date}")
            seen.add((each.date, kind))
        if any(each.date == self.maturity for each in self._all("capitalisation")):
            raise ValueError(f"interest cannot be capitalised at maturity, on {self.maturity}")
        for reset in self._all("reset"):
            if (reset.date, "interest or capitalisation") not in seen:
                raise ValueError(f"the reset of {reset.date} needs interest or capitalisation too")
            if self.is_percent and (reset.value or 0) < 10:
                raise ValueError(f"the reset of {reset.date} must be a percent of {self.indexer}")

    def _check_amortisation(self) -> None:
        instalments = self._all("amortisation")
        if not instalments:
            return
        if self.amortisation_months:
            raise ValueError("give amortisation_months or amortisations in the schedule, not both")
        left = 100.0
        for each in instalments:
            if left <= 0:
                raise ValueError(f"the schedule has amortised 100% before {each.date}")
            left -= (each.value or 0) * (1 if self.amortisation_of == "face" else left / 100)
        if abs(left) > _AMORTISATION_TOLERANCE + 1e-9:
            raise ValueError(
                f"the schedule amortises {100 - left:.8g}%, not 100%, "
                f"reading each value as a % of the {self.amortisation_of}"
            )
        if (last := instalments[-1].date) != self.maturity:
            raise ValueError(f"the last amortisation is on {last}, not on maturity {self.maturity}")

    def _all(self, event: EventKind) -> Sequence[Scheduled]:
        return [each for each in self.schedule if each.event == event]


_SETTLING = ("interest", "capitalisation")


class Nominal(Schema, frozen=True):
    """One unit's principal with its monetary correction, after the payments of `date`."""

    date: dt.date
    value: Annotated[float, Meta(gt=0, le=1e12)]


class RegisteredCredit(Credit, frozen=True, tag="registered_credit"):
    """Terms made from public registers. They price the paper unless its prices contradict them."""

    nominal: Nominal | None = None
    """It replaces the principal that the schedule gives, where the two differ."""
    is_conjecture: bool = False
    """Even its dates are assumed, so it prices nothing until a published figure bears it out."""


class CreditWithoutTerms(BaseTerms, frozen=True, tag="credit_without_terms"):
    """A paper that is quoted in rate, but whose deed is not known. It takes the published PU."""

    indexer: Indexer | None = None
    """With it, and a published duration, that PU moves on the next day."""
