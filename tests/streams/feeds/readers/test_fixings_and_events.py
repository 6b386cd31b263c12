import csv
from datetime import date, datetime

from apreco.schemas.events import Fixing
from apreco.streams.feeds import load

CLOCK = '{"type":"clock","time":"2026-02-06T10:00:00-03:00"}'


def test_every_row_of_the_index_histories_is_read(official, data):
    expected = []
    for path in sorted((data / "series").iterdir()):
        with path.open() as file:
            expected += [(*row[:2], float(row[2]), row[3]) for row in list(csv.reader(file))[1:]]
    ours = [(f.series, str(f.date), f.value, str(f.published or "")) for f in official("series")]
    assert ours == expected
    assert len(ours) > 27_000


def test_a_correction_is_timed_in_sao_paulo_unless_it_says_otherwise(read):
    moment = datetime.fromisoformat("2026-02-06T09:30:00-03:00")
    assert read("Série;Data;Valor;Hora\ncdi;05/02/2026;14,90;06/02/2026 9:30\n") == [
        Fixing("CDI", date(2026, 2, 5), 14.9, time=moment)
    ]


def test_a_line_may_be_blank_or_hold_an_array(write):
    entries = load([write(f"\n{CLOCK}\n  \n[{CLOCK},{CLOCK}]")])
    assert [entry.origin[1] for entry in entries] == [2, 4, 4]


def test_every_bad_line_of_events_is_named(refusals):
    lines = [
        "oops",
        CLOCK,
        '{"type":"fixing","series":"CDI","date":"2026-02-05","value":1e999}',
        '{"type":"close","date":"2026-02-06","offsets":{}}',
        CLOCK.replace("02-06T10:00:00-03:00", "02-09T01:00:00Z"),
        CLOCK[:-9],
    ]
    problems = refusals("\n".join(lines))
    assert [problem.split(":")[1] for problem in problems] == ["1", "3", "4", "5", "6"]
    assert "a file cannot hold a close event" in problems[2]
    assert "2026-02-08 is not a business day (a Sunday)" in problems[3]
