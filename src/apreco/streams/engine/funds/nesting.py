"""Funds of the book that hold one another."""

from collections.abc import Collection, Mapping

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
