"""Why Kafka turned a client away. aiokafka reports every failed start as an absent broker."""

import asyncio
import ssl
from collections.abc import Sequence

from aiokafka import errors
from aiokafka.conn import create_conn

from apreco.streams.log.security import Security

_HANDSHAKE_SECONDS = 2


async def refusal(servers: Sequence[str], security: Security) -> str | None:
    """A cause that waiting will not mend, if any server gives one."""
    if not security.tls and not security.login:
        return None
    causes = await asyncio.gather(*(_refusal_of(server, security) for server in servers))
    return next(filter(None, causes), None)


async def _refusal_of(server: str, security: Security) -> str | None:
    host, _, port = server.rpartition(":")
    try:
        async with asyncio.timeout(_HANDSHAKE_SECONDS):
            connection = await create_conn(host.strip("[]"), int(port), **security.client_options())
    except ssl.SSLCertVerificationError as error:
        return f"has a certificate that is not trusted ({error.verify_message}); see --tls-ca"
    except errors.SaslAuthenticationFailed:
        return "refused the user; check --sasl-username and the password"
    except errors.UnsupportedSaslMechanismError:
        return "does not offer that way to log in; see --sasl-mechanism"
    except errors.IllegalSaslStateError:
        return "takes no SASL login on that port"
    except (OSError, errors.KafkaError):
        return None
    connection.close()
    return None
