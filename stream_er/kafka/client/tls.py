"""Loads the TLS files, and says which one is at fault."""

import ssl
from collections.abc import Mapping
from typing import Any

from stream_er.errors import ConfigError

KEY_PASSWORD = "KAFKA_SSL_KEY_PASSWORD"
TLS_KEYS = frozenset({"ssl_cafile", "ssl_certfile", "ssl_keyfile", "ssl_password", "ssl_check_hostname"})


def tls_context(settings: Mapping[str, Any]) -> ssl.SSLContext:
    """From the `TLS_KEYS`, which are kafka-python's names."""
    authority, certificate, key = (settings.get(name) for name in ("ssl_cafile", "ssl_certfile", "ssl_keyfile"))
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise ConfigError(f"cannot load {authority} ({error}). kafka.ssl_ca_file needs certificates in PEM.") from None
    context.check_hostname = settings.get("ssl_check_hostname", True)
    if certificate:
        try:
            # Given no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, key, settings.get("ssl_password", ""))
        except (OSError, ValueError) as error:
            raise ConfigError(
                f"cannot load the certificate {certificate} with the key in {key or certificate} ({error}). "
                f"They must be a pair, in PEM, and an encrypted key needs its password in {KEY_PASSWORD}."
            ) from None
    return context
