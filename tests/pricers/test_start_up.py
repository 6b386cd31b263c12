"""Slow imports wait for the first price that needs them."""

import subprocess
import sys

_BLACK = """
import numpy as np
from apreco.pricers.models import black
one, no = np.ones(1), np.zeros(1, bool)
call = black.european(black.Contracts(one, 100 * one, 100 * one, one, 0 * one, no, no), one / 5)
assert round(call.price[0], 6) == 7.965567  # 100 × erf(0.1 / √2)
"""


def modules_after(code):
    listing = f"{code}\nimport sys\nprint(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_importing_the_pricers_imports_neither_scipy_nor_holidays():
    loaded = modules_after("import apreco.pricers.registry, apreco.pricers.smile_charts")
    assert not {name.partition(".")[0] for name in loaded} & {"scipy", "holidays"}


def test_a_command_imports_no_option_model_before_it_meets_an_option():
    loaded = modules_after("import apreco.streams.cli.application, apreco.streams.cli.closing")
    assert not loaded & {"apreco.pricers.models.black", "numpy.polynomial"}


def test_a_black_price_does_not_import_all_of_scipys_special_functions():
    assert "scipy.special" not in modules_after(_BLACK)


def test_scipy_still_imports_after_a_black_price_and_gives_the_same_bits():
    compared = """
from scipy import special
from apreco.pricers.models import special_functions
x = np.linspace(0.001, 0.999, 999)
for name in ("ndtr", "log_ndtr", "ndtri", "erf", "erfcx", "erfinv"):
    assert (getattr(special_functions, name)(x) == getattr(special, name)(x)).all(), name
"""
    assert "scipy.special" in modules_after(_BLACK + compared)
