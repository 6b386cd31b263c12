"""TLS and SASL for a Kafka client. No message and no `repr` here holds a secret."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from apreco.streams.log.base import LogError

if TYPE_CHECKING:
    import ssl


class Mechanism(StrEnum):
    PLAIN = "PLAIN"
    SCRAM_SHA_256 = "SCRAM-SHA-256"
    SCRAM_SHA_512 = "SCRAM-SHA-512"


@dataclass(frozen=True)
class Login:
    mechanism: Mechanism
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Security:
    tls: "ssl.SSLContext | None" = None
    login: Login | None = None

    def __post_init__(self) -> None:
        if self.login and self.login.mechanism is Mechanism.PLAIN and not self.tls:
            raise LogError("SASL PLAIN sends the password as it is, so it needs --tls")

    def client_options(self) -> dict[str, object]:
        """As aiokafka's clients take them."""
        protocol = "SSL" if self.tls else "PLAINTEXT"
        if self.login is None:
            return {"security_protocol": protocol, "ssl_context": self.tls}
        return {
            "security_protocol": f"SASL_{protocol}",
            "ssl_context": self.tls,
            "sasl_mechanism": self.login.mechanism.value,
            "sasl_plain_username": self.login.username,
            "sasl_plain_password": self.login.password,
        }


PLAINTEXT = Security()


def tls_context(
    authority: Path | None = None,
    certificate: Path | None = None,
    key: Path | None = None,
    key_password: str = "",
) -> "ssl.SSLContext":
    """From PEM files. The broker's certificate and its name are always verified."""
    import ssl  # Commands on files start without it.

    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise LogError(f"{authority}: {_cause(error, 'it holds no PEM certificate')}") from None
    if certificate:
        try:
            # With no password at all, OpenSSL would stop and ask for one on the terminal.
            context.load_cert_chain(certificate, key, lambda: key_password)
        except (OSError, ValueError) as error:
            files = f"{certificate} and {key}" if key else certificate
            mismatch = "not a PEM certificate with its key, or the key's password is wrong"
            raise LogError(f"{files}: {_cause(error, mismatch)}") from None
    return context


def _cause(error: Exception, otherwise: str) -> str:
    from ssl import SSLError

    is_of_the_file = isinstance(error, OSError) and not isinstance(error, SSLError)
    return str(error.args[-1]) if is_of_the_file else otherwise
