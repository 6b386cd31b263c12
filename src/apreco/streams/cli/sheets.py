"""`apreco sheet`."""

import csv
import io
from pathlib import Path
from typing import Annotated

import typer

from apreco.streams.cli.options import Refused, setting
from apreco.streams.cli.report import Language
from apreco.streams.cli.starting import create
from apreco.streams.cli.tables import table
from apreco.streams.cli.terminal import printable
from apreco.streams.feeds.errors import quoted
from apreco.streams.feeds.sheets.forms import Form, form_of, forms, kind_named
from apreco.streams.feeds.sheets.reference import fields_of, heading
from apreco.streams.feeds.sheets.writing import workbook_of


def sheet(
    kinds: Annotated[
        list[str] | None, typer.Argument(metavar="[KIND]...", help="Such as swap, ndf or override.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="Write them blank, as an .xlsx or, for one kind, a .csv.")
    ] = None,
    language: Annotated[
        Language, setting("LANGUAGE", "Of the sheets: English or Portuguese.")
    ] = Language.EN,
) -> None:
    """List the kinds of sheet, show a kind's columns, or write blank sheets to fill in."""
    chosen = [_form(each) for each in kinds or ()]
    if output:
        _write(output, chosen, language)
    elif chosen:
        print("\n\n".join(_described(each, language) for each in chosen))
    else:
        rows = [{"kind": x.kind, "in Portuguese": x.title("pt"), "gives": x.role} for x in forms()]
        print("\n".join(table(rows)))


def _form(name: str) -> Form:
    if (kind := kind_named(name)) is None:
        raise Refused(f"{quoted(name)} is no kind of sheet; `apreco sheet` lists them")
    return form_of(kind)


def _described(form: Form, language: Language) -> str:
    """A list of choices is too long for a table's cell, and goes under its row."""
    rows = []
    for each in fields_of(form, language.value):
        kind, _, choices = each.type.partition(": ")
        rows.append({**each._asdict(), "type": kind, "content": choices or None})
    seconds = [f"second sheet: {kind}" for kind in dict.fromkeys(form.lists.values())]
    return "\n".join([f"{form.kind} ({form.title('pt')})", *table(rows), *seconds])


def _write(path: Path, chosen: list[Form], language: Language) -> None:
    if not chosen:
        raise Refused("name the kinds of sheet to write; `apreco sheet` lists them")
    if path.suffix.lower() == ".xlsx":
        kinds = (kind for form in chosen for kind in (form.kind, *form.lists.values()))
        content = workbook_of({kind: [] for kind in kinds}, language.value)
    elif path.suffix.lower() == ".csv" and len(chosen) == 1:
        text, [form] = io.StringIO(), chosen
        writer = csv.writer(text, delimiter=";" if language is Language.PT else ",")
        writer.writerow([form.title(language.value)])
        writer.writerow(heading(each, language.value) for each in form.columns)
        content = text.getvalue().encode("utf-8-sig")  # Excel needs the mark to show accents.
    else:
        raise Refused("--output must end in .xlsx, or in .csv for one kind")
    if not create(path, content):
        raise Refused(f"{path} is there already; give another name")
    print(printable(f"wrote {path}"))
