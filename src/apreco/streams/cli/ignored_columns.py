"""`--ignore-column`, which every command that reads tables gets without declaring it."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from apreco.streams.feeds.typed.columns import ignoring

_Labels = Annotated[
    list[str] | None,
    typer.Option(metavar="LABEL", help="Read your tables without this column. May be repeated."),
]


def with_ignored_columns(command: Callable[..., None]) -> Callable[..., None]:
    own = inspect.signature(command).parameters
    if own.keys().isdisjoint(("paths", "against")):
        return command

    @wraps(command)
    def reading(ignore_column: list[str] | None, **given: Any) -> None:
        with ignoring(ignore_column or ()):
            command(**given)

    added = inspect.Parameter(
        "ignore_column", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Labels
    )
    parameters = [*own.values(), added]
    reading.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    reading.__annotations__ = {each.name: each.annotation for each in parameters}
    return reading
