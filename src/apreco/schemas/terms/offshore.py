"""Terms of what is traded abroad and is marked from its own quotes. Prices are in `currency`."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import Name, Positive, check_dates
from apreco.schemas.terms.base import BaseTerms

Currency = Annotated[str, Meta(pattern=r"^[A-Z]{3}\Z")]
Centres = Annotated[str, Meta(pattern=r"^[A-Z0-9]{2,6}(\+[A-Z0-9]{2,6}){0,4}\Z")]
"""A financial market's code, such as `XNYS`. Several are joined by `+`, and all must be open."""

_CENTRES = {
    "USD": "USGS",
    "EUR": "ECB",
    "GBP": "XLON",
    "JPY": "XJPX",
    "CHF": "XSWX",
    "CAD": "XTSE",
    "AUD": "XASX",
    "MXN": "XMEX",
    "BRL": "BVMF",
}


class Offshore(BaseTerms, frozen=True, kw_only=True):
    currency: Currency

    @property
    def size(self) -> float:
        """How much of the currency one unit is worth at a price of 1."""
        return 1.0

    @property
    def centres(self) -> str | None:
        """Whose holidays it keeps."""
        return None


class OverTheCounter(Offshore, frozen=True, kw_only=True):
    calendar: Centres | None = None
    """A market's code in the `holidays` library, such as `USGS`. By default, the currency's."""

    def __post_init__(self) -> None:
        if self.calendar is None and self.currency not in _CENTRES:
            raise ValueError(f"{self.currency} has no usual calendar: name one, such as USGS")

    @property
    def centres(self) -> str:
        return self.calendar or _CENTRES[self.currency]


class OnExchange(Offshore, frozen=True, kw_only=True):
    exchange: Centres
    """Its code in the `holidays` library, such as `XNYS`."""
    multiplier: Positive
    """What one unit is worth at a price of 1."""

    @property
    def size(self) -> float:
        return self.multiplier

    @property
    def centres(self) -> str:
        return self.exchange


class OffshoreEquity(OnExchange, frozen=True, kw_only=True, tag="offshore_equity"):
    """A share, ETF, ADR, GDR or fund quota. One quoted in pence has a `multiplier` of 0.01."""

    multiplier: Positive = 1.0
    issuer: Name | None = None


class Crypto(Offshore, frozen=True, kw_only=True, tag="crypto"):
    """It trades every day."""


class ForeignCash(Offshore, frozen=True, kw_only=True, tag="foreign_cash"):
    """One unit of the currency."""


class OffshoreFuture(OnExchange, frozen=True, kw_only=True, tag="offshore_future"):
    """A future that is adjusted daily. Its settlement price must be above zero."""

    expiry: date

    def __post_init__(self) -> None:
        check_dates(self.expiry)


class MarginedOption(OffshoreFuture, frozen=True, kw_only=True, tag="offshore_margined_option"):
    """An option on a future whose premium is not paid but adjusted daily, as a future is."""


class ExchangeOption(OnExchange, frozen=True, kw_only=True):
    underlying: Name
    right: Literal["call", "put"]
    strike: Positive
    expiry: date
    curve: Name | None = None
    """The curve of rates. By default `RATES_` and the currency, or the DI curve in reais."""

    def __post_init__(self) -> None:
        check_dates(self.expiry)


class OffshoreOption(ExchangeOption, frozen=True, kw_only=True, tag="offshore_option"):
    """An option on a share, an ETF or an index."""

    style: Literal["european", "american"] = "european"
    dividend_yield: Annotated[float, Meta(ge=0, le=100)] = 0.0
    """Continuous, in % a year."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dividend_yield and self.style == "american":
            raise ValueError("there is no model for an American option with a dividend_yield")


class OffshoreFutureOption(ExchangeOption, frozen=True, kw_only=True, tag="offshore_future_option"):
    """An option on a future, whose premium is paid."""


class OnPair(OverTheCounter, frozen=True, kw_only=True):
    """A contract on `notional` units of `base`, at a `strike` in `currency` for each."""

    base: Currency
    notional: Positive
    strike: Positive
    curve: Name | None = None
    """The curve of rates. By default `RATES_` and the currency, or the DI curve in reais."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.base == self.currency:
            raise ValueError(f"a contract on {self.base} cannot be struck in {self.currency}")

    @property
    def size(self) -> float:
        return self.notional


class OffshoreFxOption(OnPair, frozen=True, kw_only=True, tag="offshore_fx_option"):
    """A European option on `notional` units of `base`, at a `strike` in `currency` for each."""

    right: Literal["call", "put"]
    expiry: date

    def __post_init__(self) -> None:
        super().__post_init__()
        check_dates(self.expiry)
