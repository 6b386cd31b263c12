from pathlib import Path


def test_a_column_that_may_change_a_value_is_refused_until_it_is_ignored(jsonl):
    Path("book.csv").write_text("fund,instrument,quantity,factor\nF,PETR4,100,2\n")
    Path("quotes.csv").write_text("date,instrument,price\n2026-02-06,PETR4,31.25\n")
    refused = jsonl("close", "book.csv", "quotes.csv")
    assert refused.status == 2
    assert '--ignore-column "factor"' in refused.err
    closed = jsonl("close", "book.csv", "quotes.csv", "--ignore-column", "Factor")
    assert (closed.status, closed.of("valuation", "fund")["F"]["value"]) == (0, 3125)
