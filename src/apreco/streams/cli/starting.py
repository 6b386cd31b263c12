"""`apreco init` and `apreco policy`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from apreco.schemas import codec
from apreco.streams.cli.options import Refused, setting
from apreco.streams.cli.report import Language
from apreco.streams.cli.terminal import printable
from apreco.streams.feeds.policy_file import default_policy_text
from apreco.streams.feeds.sheets.writing import rows_of, workbook_of

_EXAMPLES = {
    "book.csv": "what each fund holds",
    "terms.csv": "the terms of private paper",
    "synthetic/quotes.csv": "made-up quotes of 2026-02-06",
    "synthetic/fixings.csv": "made-up CDI and VNA",
    "synthetic/options.csv": "a made-up option's terms",
}
_OTHERS = {
    "workbook.xlsx": "another fund in one workbook: its products, and made-up market data",
    "policy.toml": "the pricing policy",
}
_BLANK_SHEETS = ("position_change", "override", "approval", "provision", "corporate_action")
_NEXT_STEPS = """
Close the synthetic day:
  cd {folder}
  apreco close . --policy policy.toml --report report.xlsx

Or close the workbook alone, which has a sheet for each common product:
  apreco close workbook.xlsx

Then put your own holdings in book.csv and terms.csv, and close a real day, without synthetic/:
  apreco fetch --date YYYY-MM-DD
  apreco close book.csv terms.csv market --held --policy policy.toml --report report.xlsx"""


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Made if need be.")] = Path(),
    language: Annotated[
        Language, setting("LANGUAGE", "Of the tables: English or Portuguese.")
    ] = Language.EN,
) -> None:
    """Write example books, terms, a policy and a synthetic day to edit. Nothing is overwritten."""
    examples = files("apreco.streams.cli").joinpath("example")
    tables = examples.joinpath("pt") if language is Language.PT else examples
    contents = {name: tables.joinpath(name).read_bytes() for name in _EXAMPLES}
    contents["workbook.xlsx"] = _workbook(
        examples.joinpath("workbook.jsonl").read_bytes(), language
    )
    contents["policy.toml"] = default_policy_text().encode()
    for name, content in contents.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            is_new = create(folder / name, content)
        except OSError as error:
            raise Refused(f"cannot write {folder / name}: {error.strerror}") from None
        about = (_EXAMPLES | _OTHERS)[name] if is_new else "it was there already"
        print(printable(f"{'wrote' if is_new else 'kept'} {folder / name}: {about}"))
    print(_NEXT_STEPS.format(folder=printable(shlex.quote(str(folder)))).replace("  cd .\n", ""))


def _workbook(lines: bytes, language: Language) -> bytes:
    sheets = rows_of(codec.decode_each(lines.splitlines()) or (), language.value)
    return workbook_of(sheets | {kind: [] for kind in _BLANK_SHEETS}, language.value)


def create(path: Path, content: bytes) -> bool:
    """False if the file is there already."""
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def policy() -> None:
    """Print the default pricing policy, to edit and pass as --policy."""
    print(default_policy_text(), end="")
