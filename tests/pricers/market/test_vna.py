"""The figures are the Treasury's and ANBIMA's."""

import pytest

from apreco.pricers.market import Missing
from apreco.pricers.market.vna import VnaOn
from apreco.schemas.events import PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.streams.feeds import load
from tests.support import day, fixing, ledger_of, marks_of, quote

TODAY = "2026-02-06"
DECEMBER = fixing("IPCA", "2025-12-01", 7403.29)
PROJECTION = fixing("IPCA_PROJECTION", "2026-01-01", 0.33)
REPEAT_LAST = PolicyChange(Policy(PricePolicy(missing_fixing="repeat_last")))


def vna(series, date, *events):
    return ledger_of(events).day(day(date)).market.get(VnaOn(series, day(date)))


@pytest.fixture(scope="module")
def selic(data):
    return [entry.event for entry in load([data / "series" / "selic.csv"])]


@pytest.mark.parametrize(
    ("date", "month", "index", "value"),
    [
        ("2025-12-15", "2025-11-01", 7378.94, 4570.078408),
        ("2026-01-15", "2025-12-01", 7403.29, 4585.159356),
        ("2026-07-15", "2026-06-01", 7652.37, 4739.424756),
    ],
)
def test_on_an_anniversary_the_index_alone_gives_the_vna(date, month, index, value):
    assert vna("IPCA", date, fixing("IPCA", month, index)).value == value


def test_between_anniversaries_the_projection_is_prorated_in_business_days():
    assert vna("IPCA", TODAY, DECEMBER, PROJECTION).value == 4596.158793


def test_an_index_counts_only_from_its_publication():
    def with_january(published):
        january = fixing("IPCA", "2026-01-01", 7500, published)
        return vna("IPCA", TODAY, DECEMBER, PROJECTION, january).value

    assert with_january(None) == with_january("2026-02-09") == 4596.158793
    assert with_january(TODAY) == pytest.approx(
        4585.159356 * (7500 / 7403.29) ** (16 / 22), abs=1e-6
    )


def test_a_later_projection_or_correction_is_not_seen():
    later = fixing("IPCA_PROJECTION", "2026-01-01", 0.9, "2026-02-09")
    corrected = fixing("IPCA", "2025-12-01", 7000, time=quote("2026-02-09", "", "rate", 1).time)
    assert vna("IPCA", TODAY, DECEMBER, PROJECTION, later, corrected).value == 4596.158793


def test_a_published_vna_comes_first():
    assert vna("IPCA", TODAY, DECEMBER, PROJECTION, fixing("VNA_NTNB", TODAY, 4600)).value == 4600


@pytest.mark.parametrize(
    ("date", "value"),
    [("2019-01-03", 9885.317800), ("2025-02-11", 16035.897894), (TODAY, 18346.789005)],
)
def test_selic_since_2000_gives_the_lfts_vna(selic, date, value):
    assert vna("SELIC", date, *selic).value == value


def test_a_missing_fixing_is_named_or_by_policy_repeated_and_flagged(selic):
    events = [each for each in selic if each.date < day("2026-02-05")]
    events.append(quote(TODAY, "LFT-2032-03-01", "rate", 0.1042))
    assert "no SELIC fixing for 2026-02-05" in marks_of(events)["LFT-2032-03-01"].reason

    mark = marks_of([*events, REPEAT_LAST])["LFT-2032-03-01"]
    assert (mark.pu, mark.estimated) == (
        18232.268348,
        "SELIC of 2026-02-05 repeats that of 2026-02-04",
    )


def test_with_no_history_an_earlier_published_vna_is_accrued_and_flagged():
    recent = [fixing("VNA_LFT", "2008-05-20", 3449.694215), fixing("SELIC", "2008-05-20", 11.75)]
    # With the daily factor at eight decimals. The guide's own forecast, at fourteen, ends in 345.
    found = vna("SELIC", "2008-05-21", *recent)
    assert (found.value, found.estimated) == (3451.215357, "VNA accrued from that of 2008-05-20")
    ancient = fixing("SELIC", "2000-07-03", 17.26)
    assert vna("SELIC", "2008-05-21", *recent, ancient, REPEAT_LAST) == found


@pytest.mark.parametrize(
    ("events", "reason"),
    [
        ([PROJECTION], "no IPCA index for 2025-12, and no VNA_NTNB for 2026-02-06"),
        ([DECEMBER], "no IPCA_PROJECTION fixing for 2026-01-01"),
        ([fixing("VNA_NTNB", TODAY, 0)], "a VNA of 0 .* is impossible"),
        ([DECEMBER, fixing("IPCA_PROJECTION", "2026-01-01", -200)], "an input is out of range"),
    ],
)
def test_a_vna_that_cannot_be_had_says_why(events, reason):
    with pytest.raises(Missing, match=reason):
        vna("IPCA", TODAY, *events)
