"""A close that went ahead without a required source."""

from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.inputs import late_sources
from apreco.streams.engine.pricing.day_market import DayMarket


def late(market: DayMarket) -> list[Finding]:
    text = (
        "{subject} gave no closing value for {0}, so the close used other sources and earlier "
        "quotes. Publish its files when they come, and close again."
    )
    missing = late_sources.late_sources(market.tape, market.policy) if market.is_over else []
    return [
        Finding("late_source", source, None, "critical", 0, 1, text, (market.date,))
        for source in missing
    ]
