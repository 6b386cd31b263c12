"""An option's move since its last close, by revaluing it with one input changed at a time."""

from collections.abc import Mapping


def split_move(last_pu: float, revalued: Mapping[str, float], pu: float) -> dict[str, float]:
    """What each revaluation adds to the one before. The volatility takes what they leave.

    >>> split_move(2.0, {"carry": 1.75, "spot": 2.5}, 3.0)
    {'carry': -0.25, 'spot': 0.75, 'volatility': 0.5}
    """
    parts, reached = {}, last_pu
    for name, value in revalued.items():
        parts[name] = value - reached
        reached += parts[name]
    return parts | {"volatility": pu - reached}
