"""One cell as the value of its column."""

from datetime import time

from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.sheets.forms import Column
from apreco.streams.feeds.typed import credit_words, holdings
from apreco.streams.feeds.values import folded


def value_in(row: Row, column: Column) -> object:
    name = column.name
    match column.type:
        case "number":
            return row.number(name)
        case "percent":
            return row.percentage(name)
        case "whole" | "months" if column.type == "whole" or row.is_number(name):
            if (number := row.number(name, "")) % 1:
                raise BadInput(f"{name} {quoted(row.get(name))} is not a whole number")
            return int(number)
        case "months":
            return credit_words.months_in(row, name)
        case "date":
            return row.date(name)
        case "time" if len(column.path) == 1:
            return row.moment_or_day(name, time.min)
        case "time":  # In terms, as a barrier's start, the hour bears on the price.
            return row.moment(name)
        case "yes/no":
            return row.answer(name)
        case "choice" | "formula":
            if (choice := column.meanings.get(folded(row.text(name)))) is None:
                known = ", ".join(column.choices)
                raise BadInput(f"{name} {quoted(row.get(name))} is not one of {known}")
            return choice
        case "prose":
            return row.text(name, may_wrap=True)
        case "code" if name.endswith(("currency", "base", "quoted_in", "indexed_to")):
            return holdings.currency_code(row.text(name))
        case "code":
            return row.text(name).upper()
    return row.text(name)
