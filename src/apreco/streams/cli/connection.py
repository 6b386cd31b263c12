"""The TLS and SASL options, which every command with `--broker` gets without declaring them."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from apreco.streams.cli.options import Cluster, Refused, setting
from apreco.streams.log.security import Login, Mechanism, Security, tls_context

_Address = Annotated[str | None, setting("BROKER", "An Apache Kafka broker.", metavar="HOST:PORT")]
_IN_PLACE_OF_A_LOG = {"close": "paths", "explain": "paths", "replay": "archive"}
"""By command, the argument that has it read files."""


def with_connection(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it. Its `broker` is made from the options."""
    own = inspect.signature(command).parameters
    if "broker" not in own:
        return command
    added = inspect.signature(_security).parameters

    @wraps(command)
    def connected(context: typer.Context, **given: Any) -> None:
        secured = {name: given.pop(name) for name in added}
        _drop_outranked(context, given, _IN_PLACE_OF_A_LOG.get(command.__name__, ""))
        address = given.pop("broker")
        command(broker=Cluster(address, _security(**secured)) if address else None, **given)

    parameters = [
        inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD).replace(
            annotation=typer.Context
        ),
        *(dict(own) | {"broker": own["broker"].replace(annotation=_Address)}).values(),
        *added.values(),
    ]
    connected.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    connected.__annotations__ = {each.name: each.annotation for each in parameters}
    return connected


def _drop_outranked(context: typer.Context, given: dict[str, Any], files: str) -> None:
    """An input that is named on the command line sets aside a log named in the environment."""
    sources = {name: context.get_parameter_source(name) for name in ("broker", "journal")}
    inherited = [name for name, each in sources.items() if each and each.name == "ENVIRONMENT"]
    if any(given.get(name) for name in (*sources, files) if name not in inherited):
        given.update(dict.fromkeys(inherited))


def _security(
    tls: Annotated[bool, setting("TLS", "Encrypt, and verify the broker.")] = False,
    tls_ca: Annotated[
        Path | None, setting("TLS_CA", "Trust this, and not the system's.", metavar="PEM")
    ] = None,
    tls_cert: Annotated[
        Path | None, setting("TLS_CERT", "This client's certificate.", metavar="PEM")
    ] = None,
    tls_key: Annotated[
        Path | None, setting("TLS_KEY", "Its key, if in a file apart.", metavar="PEM")
    ] = None,
    sasl_username: Annotated[
        str | None, setting("SASL_USERNAME", "Log in to Kafka.", metavar="NAME")
    ] = None,
    sasl_password_file: Annotated[
        Path | None,
        setting("SASL_PASSWORD_FILE", "Or else set APRECO_SASL_PASSWORD.", metavar="FILE"),
    ] = None,
    sasl_mechanism: Annotated[
        Mechanism, setting("SASL_MECHANISM", "How to log in.")
    ] = Mechanism.SCRAM_SHA_512,
) -> Security:
    """No option takes a password, since any user of a machine can read its command lines."""
    if tls_key and not tls_cert:
        raise Refused("--tls-key needs --tls-cert")
    password = _password(sasl_password_file)
    if sasl_username and not password:
        raise Refused("--sasl-username needs APRECO_SASL_PASSWORD or --sasl-password-file")
    if password and not sasl_username:
        raise Refused("a SASL password is set, but no --sasl-username")
    context = None
    if tls or tls_ca or tls_cert:
        key_password = os.environ.get("APRECO_TLS_KEY_PASSWORD", "")
        context = tls_context(tls_ca, tls_cert, tls_key, key_password)
    login = Login(sasl_mechanism, sasl_username, password) if sasl_username else None
    return Security(context, login)


def _password(file: Path | None) -> str:
    """The file's name is never shown: it may be the password, put there by mistake."""
    try:
        if file is None:
            return os.environ.get("APRECO_SASL_PASSWORD", "").encode().decode()
        return file.read_text(encoding="utf-8").rstrip("\r\n")
    except OSError as error:
        raise Refused(f"cannot read --sasl-password-file: {error.strerror}") from None
    except UnicodeError:
        raise Refused("the SASL password is not UTF-8 text") from None
