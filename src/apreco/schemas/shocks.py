"""A shock to one risk factor, as it is typed: `PRE=+100bp`, `PETR4=-10%`, `VOL=+5pt`."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

Unit = Literal["bp", "%", "pt"]
"""Of a curve or a spread, of a price or an exchange rate, and of a volatility."""

TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")

_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("bp", "bps", "pb", "pbs", "pontobase", "pontosbase"), "bp"),
    "%": "%",
    **dict.fromkeys(("pt", "pts", "pp", "point", "points", "ponto", "pontos"), "pt"),
}
_SIZE = re.compile(r"([-+]?(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+))(\D*)")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TENOR = re.compile(r"([0-9]{1,3})(?:(M|MESES|MES|MONTHS?)|Y|YEARS?|A|ANOS?)")
_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2014"), "-")
_LARGEST = {"bp": 5000, "%": 1000, "pt": 500}


class BadShock(ValueError):
    """A shock cannot be read or applied. The message says why."""


class Shock(NamedTuple):
    factor: str
    size: float
    unit: Unit
    tenor: str | None = None
    """One of `TENORS`, or None for the whole curve."""
    origin: str = ""
    """The file and line that gave it, if any."""

    def __str__(self) -> str:
        tenor = f"@{self.tenor}" if self.tenor else ""
        return f"{self.factor}{tenor}={self.size:+.10g}{self.unit}"


Scenarios = Mapping[str, Sequence[Shock]]
"""By name. The shocks of one scenario happen together."""


def parse_shock(text: str) -> Shock:
    """
    >>> parse_shock("PRE@5y = -12,5 bps")[:4]
    ('PRE', -12.5, 'bp', '5Y')
    """
    target, equals, size = text.rpartition("=")
    try:
        if not equals:
            raise BadShock("it is no shock; write it like PRE=+100bp, PETR4=-10% or VOL=+5pt")
        return shock_of(target, size)
    except BadShock as fault:
        raise BadShock(f"{text!r}: {fault}") from None


def shock_of(target: str, size: str, tenor: str = "", origin: str = "") -> Shock:
    """`target` is a factor, which may have its tenor after an `@`."""
    factor, _, own_tenor = (each.strip() for each in target.partition("@"))
    if not factor:
        raise BadShock("the shock names no factor; write one, such as PRE or PETR4")
    if own_tenor and tenor:
        raise BadShock("the shock has two tenors; give one")
    amount, unit = _size_of(size)
    if (tenor := own_tenor or tenor) and unit != "bp":
        raise BadShock("only a curve or a spread has tenors; write its shock in bp")
    return Shock(factor, amount, unit, _tenor_of(tenor) if tenor else None, origin)


def one_scenario(texts: Iterable[str]) -> Scenarios:
    """Typed shocks as a scenario that is named after them; none if there are none."""
    shocks = [*map(parse_shock, texts)]
    return {" ".join(map(str, shocks)): shocks} if shocks else {}


def _size_of(text: str) -> tuple[float, Unit]:
    match = _SIZE.fullmatch("".join(text.translate(_DASHES).split()))
    if not match:
        raise BadShock("the size is no number with a unit; write it like +100bp, -10% or +5pt")
    unit = _UNITS.get(re.sub(r"\.|-(?=base)", "", match[2].lower()))
    if unit is None:
        raise BadShock(
            "the size needs its unit; write bp for a rate, % for a price or pt for a volatility"
        )
    if unit == "bp" and _MAY_BE_THOUSANDS.fullmatch(match[1]):
        raise BadShock(f"{match[1]} could be in thousands or not; write it with no separator")
    size = float(match[1].replace(",", "."))
    if abs(size) > _LARGEST[unit] or (unit == "%" and size <= -100):
        lowest = "above -100" if unit == "%" else f"from -{_LARGEST[unit]}"
        raise BadShock(
            f"the size is out of range; keep it {lowest} and up to {_LARGEST[unit]}{unit}"
        )
    return size, unit


def _tenor_of(text: str) -> str:
    plain = unicodedata.normalize("NFKD", "".join(text.upper().split()))
    if match := _TENOR.fullmatch(plain.encode("ascii", "ignore").decode()):
        months = int(match[1]) * (1 if match[2] else 12)
        if (tenor := f"{months}M" if months % 12 else f"{months // 12}Y") in TENORS:
            return tenor
    raise BadShock(f"{text!r} is no tenor; write one of {', '.join(TENORS)}")
