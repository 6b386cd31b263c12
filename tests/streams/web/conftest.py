import pytest

from apreco.streams.feeds.synthetic import YESTERDAY, SyntheticMarket
from tests.streams.web.desk import Desk, until


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The synthetic market, with yesterday closed and today under way."""
    market = SyntheticMarket(seed=1)
    with Desk(tmp_path_factory.mktemp("demo")) as desk:
        desk.publish(*market.history())
        desk.work()
        desk.last_close = desk.close(YESTERDAY)
        desk.publish(*(event for events in market.day(40) for event in events))
        until(desk.is_idle)
        yield desk
