from tests.pricers.conftest import bugs_are_raised  # noqa: F401
