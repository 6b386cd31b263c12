"""Foreign markets' holidays: the `holidays` library's, or in a replay those that a close recorded.

The library corrects its lists from release to release, and a stored close must not follow it.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import ParamSpec, TypeVar

from apreco.schemas.rows import HolidayList

P = ParamSpec("P")
T = TypeVar("T")

Years = set[tuple[str, int]]
"""Centres and years."""


class _Recorded:
    """It hashes by identity, so it is a cheap part of a cache's key."""

    def __init__(self, lists: Iterable[HolidayList]) -> None:
        self.lists = {(each.centre, each.year): each for each in lists}


_recorded: ContextVar[_Recorded | None] = ContextVar("recorded", default=None)
_noted: ContextVar[Years | None] = ContextVar("noted", default=None)


def holiday_list(centre: str, year: int) -> HolidayList:
    if (noted := _noted.get()) is not None:
        noted.add((centre, year))
    recorded = _recorded.get()
    return (recorded and recorded.lists.get((centre, year))) or _installed(centre, year)


def lists_of(years: Years) -> tuple[HolidayList, ...]:
    return tuple(holiday_list(*each) for each in sorted(years))


@contextmanager
def using(lists: Iterable[HolidayList]) -> Iterator[None]:
    """In the block, these stand in for the installed ones. Of two for a year, the later counts."""
    token = _recorded.set(_Recorded(lists))
    try:
        yield
    finally:
        _recorded.reset(token)


@contextmanager
def noting(years: Years) -> Iterator[None]:
    """Add to `years` those that the block looks at."""
    outer, token = _noted.get(), _noted.set(years)
    try:
        yield
    finally:
        _noted.reset(token)
        if outer is not None:
            outer |= years


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """`lru_cache` for what reads holidays: a plain one would hide that from the two above."""

    @lru_cache(maxsize=20_000)
    def with_years(_: Hashable, *args: P.args, **kwargs: P.kwargs) -> tuple[T, Years]:
        years: Years = set()
        with noting(years):
            return function(*args, **kwargs), years

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        value, years = with_years(_recorded.get(), *args, **kwargs)  # type: ignore[arg-type]
        if (noted := _noted.get()) is not None:
            noted |= years
        return value

    return call


@lru_cache(maxsize=4096)
def _installed(centre: str, year: int) -> HolidayList:
    import holidays  # It is slow to import, and most books hold nothing abroad.

    if centre not in holidays.list_supported_financial():
        reason = f"no calendar is named {centre}: use a market's code, such as XNYS or ECB"
        return HolidayList(centre, year, reason=reason)
    known = holidays.financial_holidays(centre, years=year)
    if year < known.start_year:
        reason = f"the holidays of {centre} are not known before {known.start_year}"
        return HolidayList(centre, year, reason=reason)
    return HolidayList(centre, year, tuple(sorted(known.weekend)), tuple(sorted(known)))
