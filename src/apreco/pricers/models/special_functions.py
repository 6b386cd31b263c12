"""SciPy's special functions, each loaded at its first call.

Importing `scipy.special` takes longer than pricing 100,000 options. The functions of Black's
formula are in one compiled module that loads by itself in a few milliseconds.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

from apreco.pricers.arrays import Floats

_COMPILED = "scipy.special._special_ufuncs"


@cache
def _load(name: str) -> Any:
    """The module is SciPy's own affair: whatever a release lacks there comes from the package."""
    if _COMPILED not in sys.modules and (scipy := find_spec("scipy")):
        folders = [f"{each}/special" for each in scipy.submodule_search_locations or ()]
        if (spec := PathFinder.find_spec(_COMPILED, folders)) and spec.loader:
            with suppress(ImportError):
                spec.loader.exec_module(module := module_from_spec(spec))
                sys.modules[_COMPILED] = module
    found = getattr(sys.modules.get(_COMPILED), name, None)
    return found or getattr(import_module("scipy.special"), name)


def _lazy(name: str) -> Callable[[Floats | float], Floats]:
    return lambda x: _load(name)(x)


ndtr, log_ndtr, ndtri = map(_lazy, ("ndtr", "log_ndtr", "ndtri"))
erf, erfcx, erfinv = map(_lazy, ("erf", "erfcx", "erfinv"))
