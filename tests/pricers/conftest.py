import pytest

from apreco.streams.engine.pricing import defects


@pytest.fixture(autouse=True)
def bugs_are_raised(monkeypatch):
    """Otherwise a product's bug would only leave an `unpriced` row."""
    monkeypatch.setattr(defects, "SURVIVED", ())
