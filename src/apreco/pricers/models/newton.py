"""The yield, or other market terms, at which payments are worth a price."""

from collections.abc import Callable

import numpy as np

from apreco.pricers.arrays import Floats


def solve_on_logs(
    value_and_fall: Callable[[Floats], tuple[Floats, Floats]],
    target: Floats,
    within: float,
    most_steps: int,
) -> Floats:
    """Newton's method on the logarithm of a value, from zero. NaN where it does not converge.

    `value_and_fall` gives each row's value, and minus its derivative in the unknown. Each row
    stops by itself, so that its result does not depend on its batch.

    >>> solve_on_logs(lambda x: (np.exp(-2 * x), 2 * np.exp(-2 * x)), np.exp([-1.0]), 1e-13, 5)
    array([0.5])
    """
    unknown = np.zeros(len(target))
    for _ in range(most_steps):
        value, fall = value_and_fall(unknown)
        error = np.log(value / target)
        if not (goes_on := np.abs(error) >= within).any():
            break
        unknown = unknown + np.where(goes_on, error * value / fall, 0.0)
    return np.where(np.abs(error) < within, unknown, np.nan)
