"""Funds of the book that hold one another."""

from collections.abc import Collection, Mapping

CYCLE = "the funds hold one another"
MOST_LEVELS = 20
"""Of funds above a fund. Each level is a round of valuation, and real chains have a few."""


def refusal(holder: str, held: str, holders: Mapping[str, Collection[str]]) -> str | None:
    """Why `holder` cannot value its quotas of `held`. `holders` gives those of each fund.

    >>> refusal("A", "B", {"A": ["C"], "B": ["A"], "C": ["B"]})
    'the funds hold one another: A holds B holds C holds A'
    """
    chains, reached = {holder: [holder]}, [holder]
    for fund in reached:
        if fund == held:
            return f"{CYCLE}: {' holds '.join([holder, *chains[fund]])}"
        if len(chains[fund]) > MOST_LEVELS:
            return f"{held} lies more than {MOST_LEVELS} levels of funds below {fund}"
        for above in sorted(holders.get(fund, ())):
            if above not in chains:
                chains[above] = [above, *chains[fund]]
                reached.append(above)
    return None
