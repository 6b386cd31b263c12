"""How far each point of a curve stands from the points beside it."""

import math

import numpy as np

from apreco.pricers.arrays import Floats

FEWEST = 3
_MOST_SUSPECTS = 4


def nearest_plausible(values: Floats, tolerance: float) -> Floats:
    """For points by rising term: each value, held between those of its two neighbours.

    A wrong point may make a true one beside it stand out too. The blame goes to the one without
    which the rest are smoothest.

    >>> nearest_plausible(np.array([13.0, 13.1, 13.8, 13.3, 13.4]), 0.2)[1:3]
    array([13.1, 13.3])
    """
    plausible = _between_neighbours(values)
    gaps = np.abs(values - plausible)
    worst = np.argsort(-gaps, kind="stable")[:_MOST_SUSPECTS]
    if len(values) > FEWEST and len(suspects := worst[gaps[worst] > tolerance]) > 1:
        rests = (np.delete(np.arange(len(values)), each) for each in suspects)
        rest = min(rests, key=lambda x: np.abs(values[x] - _between_neighbours(values[x])).sum())
        again = _between_neighbours(values[rest])
        plausible[rest] = np.where(
            np.abs(values[rest] - again) < gaps[rest], again, plausible[rest]
        )
    return plausible


def beyond_neighbours(years: Floats) -> Floats:
    """How far each end lies from the next point, as the log of the ratio of their terms."""
    beyond = np.zeros(len(years))
    beyond[0], beyond[-1] = math.log(years[1] / years[0]), math.log(years[-1] / years[-2])
    return beyond


def larger_beside(values: Floats) -> Floats:
    """Of each point's two neighbours, the one that is further from zero."""
    one, other = _neighbours(values)
    return np.where(np.abs(one) > np.abs(other), one, other)


def _neighbours(values: Floats) -> tuple[Floats, Floats]:
    """An end has the next two."""
    return np.concatenate([values[2:3], values[:-1]]), np.concatenate([values[1:], values[-3:-2]])


def _between_neighbours(values: Floats) -> Floats:
    one, other = _neighbours(values)
    held: Floats = np.minimum(np.maximum(values, np.minimum(one, other)), np.maximum(one, other))
    return held
