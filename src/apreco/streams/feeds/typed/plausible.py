"""What a figure can be, which tells 13.664 from 13,664. The ranges are wide on purpose."""

import math
import re
from functools import lru_cache

from apreco.streams.feeds.names import BOND_TYPES
from apreco.streams.feeds.values import folded

SHARE_OR_OPTION = re.compile(r"(?!IBOV)[A-Z][A-Z0-9]{3}(?:\d\d?F?|[A-X]\d{2,4}(?:W\d|E)?)")
FUTURE = re.compile(r"[A-Z][A-Z0-9]{2}[FGHJKMNQUVXZ]\d\d")

_IN_PERCENT = ("rate", "previous_rate", "discount_rate", "percent", "vol")
_NOMINAL = ("ltn", "ntnf", "di1")
_PRICES = (
    (re.compile(r"(?:IND|WIN|DOL|WDO|DI1|DAP|DDI)[FGHJKMNQUVXZ]\d\d|IBOV"), 1000, math.inf),
    (re.compile(r"[A-Z][A-Z0-9]{3}[3-8]F?|(?!IBOV)[A-Z]{4}[A-X]\d{3}"), 0, 10_000),
)
_OF_A_FUTURE = r"(?:fut(?:uro)?)?(?:{})(?:fut)?[fghjkmnquvxz]\d+"
_LOWEST_PRICES = (
    (re.compile(rf"(?:{'|'.join(BOND_TYPES)})\d\w+|brstnc\w{{6}}"), 110),  # 10 years at 25%.
    (re.compile(_OF_A_FUTURE.format("dol|wdo|eur|weu")), 500),
    (re.compile(_OF_A_FUTURE.format("ind|win|di1|dap|ddi|oc1|dco")), 1000),
)


@lru_cache(maxsize=2**17)
def lowest_price(instrument: str) -> float:
    """Below it, a figure is a rate, a percentage of the face, or for another unit."""
    name = folded(instrument)
    return next((low for form, low in _LOWEST_PRICES if form.fullmatch(name)), 0)


def is_percentage(value: float) -> bool:
    return abs(value) < 1000


def is_quantity(instrument: str, value: float) -> bool:
    """What is listed is held in whole units. Bonds, quotas and cash are not."""
    name = instrument.upper()
    return not (value % 1 and (SHARE_OR_OPTION.fullmatch(name) or FUTURE.fullmatch(name)))


def is_quote(instrument: str, field: str, value: float) -> bool:
    """
    >>> is_quote("DI1F27", "rate", 13_664), is_quote("WING26", "price", 185.25)
    (False, False)
    """
    if field in _IN_PERCENT:
        return is_percentage(value)
    if field == "trades":
        return not value % 1
    if field not in ("price", "previous"):
        return True
    if folded(instrument).startswith(tuple(BOND_TYPES)) and not instrument.isalnum():
        return 20 < value < 100_000
    name = instrument.upper()
    if name[:3] in ("DI1", "DAP", "DDI") and value < 100:  # It may be a rate in the wrong column.
        return True
    return all(low <= value < high for form, low, high in _PRICES if form.fullmatch(name))


def is_fixing(series: str, value: float) -> bool:
    if series in ("CDI", "SELIC", "TR") or series.endswith("_PROJECTION"):
        return is_percentage(value)
    if series.startswith(("PTAX", "USD")):
        return value < 1000
    return value >= 1000 if series == "IPCA" or series.startswith(("VNA", "IDI")) else True


def unit_slip(instrument: str, field: str, value: float) -> str | None:
    """What a quote with no % sign was probably meant to be, if it looks like a fraction."""
    if not 0 < value < 10:
        return None
    is_nominal = field == "rate" and value < 1 and folded(instrument).startswith(_NOMINAL)
    is_real = field == "rate" and value < 0.15 and folded(instrument).startswith(("ntnb", "dap"))
    if is_nominal or is_real or field == "percent" or (field == "vol" and value < 1):
        return f"is read as {value:g}%; if it is a fraction, write {value * 100:g}"
    return None
