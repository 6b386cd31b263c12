"""Funds of the book that hold one another."""

from collections.abc import Collection, Mapping

from apreco.streams.engine.funds.totals import Totals
from apreco.streams.engine.funds.units import Unit, unvalued

CYCLE = "the funds hold one another"


def way_back(holder: str, held: str, holders: Mapping[str, Collection[str]]) -> list[str] | None:
    """The shortest chain of holdings from `held` to `holder`, if there is one.

    >>> way_back("A", "B", {"A": ["C"], "B": ["A"], "C": ["B"]})
    ['B', 'C', 'A']
    """
    chains, reached = {holder: [holder]}, [holder]
    for fund in reached:
        if fund == held:
            return chains[fund]
        for above in sorted(holders.get(fund, ())):
            if above not in chains:
                chains[above] = [above, *chains[fund]]
                reached.append(above)
    return None


def in_cycle(holder: str, chain: list[str]) -> Unit:
    return unvalued(f"{CYCLE}: {' holds '.join([holder, *chain])}")


def of_fund(totals: Totals) -> Unit:
    """One quota, with its share of the fund's risk."""
    quota, quotas = totals.quota, totals.quotas
    if quotas is None:
        return unvalued(f"fund {totals.fund} has no number of quotas: send it in a fund event")
    if quota is None:
        return unvalued(f"fund {totals.fund} has no quota while a holding of it is unpriced")
    dv01, delta = (amount / 100 / quotas for amount in (totals.dv01, totals.delta))
    return Unit(quota, "book_quota", "2", totals.stale != 0, dv01, delta)
