import pytest

from apreco.schemas.events import Lot
from apreco.streams.feeds import InputError, load
from tests.support import day

HEADER = "fund;instrument;quantity;held_to_maturity;purchase_date;purchase_rate;purchase_price\n"


def lots_of(tmp_path, text):
    (tmp_path / "book.csv").write_text(HEADER + text)
    return [entry.event.lot for entry in load([tmp_path / "book.csv"])]


def test_only_a_row_that_says_so_is_held_to_maturity(tmp_path):
    text = (
        "F;X;1;Não;05/01/2026;12,5;\nF;X;2;sim;05/01/2026;12,5;470\nF;X;3;yes;06/01/2026;;470,5\n"
    )
    assert lots_of(tmp_path, text) == [
        None,
        Lot("2026-01-05", day("2026-01-05"), rate=12.5),
        Lot("2026-01-06", day("2026-01-06"), price=470.5),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F;X;1;maybe;05/01/2026;12;\n", "book.csv:2: held_to_maturity .* write yes or no"),
        ("F;X;1;yes;05/01/2026;;\n", "book.csv:2: .* give one of purchase_rate"),
        ("F;X;1;yes;;12;\n", "book.csv:2: purchase_date"),
        ("F;X;1;yes;05/01/2026;12;\nF;X;1;yes;05/01/2026;13;\n", "book.csv:3: .* lot column"),
    ],
)
def test_a_lot_that_is_not_clear_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        lots_of(tmp_path, text)
