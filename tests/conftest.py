"""Shared fixtures. With CI=true a skipped test is a failure."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("APRECO_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data():
    """The folder of official files, which belong to their publishers and are read in place."""
    if not DATA.is_dir():
        pytest.skip(f"the official market files are not in {DATA}; set APRECO_TEST_DATA")
    return DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
    return report
