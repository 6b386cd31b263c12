"""Throwaway certificates and users, for the secured listeners of the tests' broker."""

import secrets

import trustme
from cryptography.hazmat.primitives import serialization

USER = "pricer"


class Keys:
    def __init__(self, folder):
        self.password, self.key_password = secrets.token_hex(12), secrets.token_hex(12)
        self.authority, self.other_authority = folder / "ca.pem", folder / "other-ca.pem"
        self.client, self._server = folder / "client.pem", folder / "server.pem"
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.authority)
        trustme.CA().cert_pem.write_to_path(self.other_authority)
        self._server.write_bytes(_pem(authority, "127.0.0.1", serialization.NoEncryption()))
        locked = serialization.BestAvailableEncryption(self.key_password.encode())
        self.client.write_bytes(_pem(authority, "pricer.test", locked))

    def broker_options(self):
        """`LOGIN` takes SASL over TLS, and `MUTUAL` a client's certificate."""
        module = "org.apache.kafka.common.security.{}LoginModule required{};"
        return {
            "listeners": {"LOGIN": "SASL_SSL", "MUTUAL": "SSL"},
            "format_options": [f"--add-scram=SCRAM-SHA-512=[name={USER},password={self.password}]"],
            "settings": {
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": self._server,
                "ssl.truststore.type": "PEM",
                "ssl.truststore.location": self.authority,
                "listener.name.mutual.ssl.client.auth": "required",
                "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
                "listener.name.login.plain.sasl.jaas.config": module.format(
                    "plain.Plain", f' user_{USER}="{self.password}"'
                ),
                "listener.name.login.scram-sha-512.sasl.jaas.config": module.format(
                    "scram.Scram", ""
                ),
            },
        }


def _pem(authority, name, encryption):
    """Kafka reads a key only as PKCS #8."""
    issued = authority.issue_cert(name)
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    return key.private_bytes(*form, encryption) + issued.cert_chain_pems[0].bytes()
