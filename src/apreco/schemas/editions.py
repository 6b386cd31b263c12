"""Editions of the default methods, so that a stored close replays as it was made.

A method that changes without having been wrong gets a policy setting whose default is None, and a
new edition that gives its value. A close records its edition. Never change a released one.
"""

from typing import Final

from msgspec import structs

from apreco.schemas.policy import Policy

_DEFAULTS: Final = (
    {
        ("options", "smile"): "liquid_ssvi",
        ("options", "delta_grid"): "variance_in_moneyness",
        ("options", "dollar_forward"): "interest_parity",
        ("prices", "large_contracts"): "all_decimals",
    },
    {
        ("options", "smile"): "all_trades",
        ("options", "delta_grid"): "log_vol_in_strike",
        ("options", "dollar_forward"): "b3_close",
        ("prices", "large_contracts"): "by_size",
    },
)
"""What each edition changes, by section and setting. The first gives every such setting."""

FIRST_EDITION: Final = 1
"""That of release 0.1.0, which recorded none."""
EDITION: Final = len(_DEFAULTS)


def in_edition(policy: Policy, edition: int) -> Policy:
    """With a value for each setting that it leaves to the edition.

    >>> in_edition(Policy(), FIRST_EDITION).options.smile
    'liquid_ssvi'
    """
    for changes in reversed(_DEFAULTS[:edition]):
        for (name, setting), value in changes.items():
            if getattr(section := getattr(policy, name), setting) is None:
                section = structs.replace(section, **{setting: value})
                policy = structs.replace(policy, **{name: section})
    return policy
