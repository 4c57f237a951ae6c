"""Bearer tokens for SASL/OAUTHBEARER: from an OIDC provider by client credentials, or signed for Amazon MSK."""

import base64
import http.client
import json
import os
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from threading import Lock
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode

from kafka.net.sasl.oauth import AbstractTokenProvider

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.formats.messages.schema_registry import NoRedirects
from stream_er.formats.values import shown
from stream_er.kafka.errors import BrokerError, LoginError, UnavailableError

CLIENT_ID, CLIENT_SECRET = "KAFKA_OAUTH_CLIENT_ID", "KAFKA_OAUTH_CLIENT_SECRET"
TOKEN_MECHANISMS = ("OAUTHBEARER", "AWS_MSK_IAM")

_TIMEOUT_SECONDS = 10
_UNSTATED_LIFETIME_SECONDS = 60


class Token(NamedTuple):
    value: str
    expires: float
    """In seconds since 1970."""


class Tokens(AbstractTokenProvider):
    """One token for all the clients of a connection, renewed halfway through its life. Any thread may ask."""

    def __init__(self, fetch: Callable[[], Token], extensions: Mapping[str, str]) -> None:
        self._fetch, self._extensions = fetch, dict(extensions)
        self._lock = Lock()
        self._token, self._renewal = Token("", 0), 0.0

    def current(self) -> Token:
        with self._lock:
            if time.time() >= self._renewal:
                try:
                    self._token = self._fetch()
                except BrokerError:
                    if time.time() >= self._token.expires:
                        raise
                self._renewal = (time.time() + self._token.expires) / 2
            return self._token

    def token(self) -> str:
        return self.current().value

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def for_librdkafka(self, _settings: str) -> tuple[str, float, str, dict[str, str]]:
        return *self.current(), "", self._extensions


def create_tokens(config: KafkaConfig) -> Tokens:
    if config.sasl_mechanism == "AWS_MSK_IAM":
        if not find_spec("aws_msk_iam_sasl_signer"):
            raise ConfigError("AWS_MSK_IAM needs the msk extra. In stream-er's folder, run: pip install '.[msk]'")
        if not (region := config.aws_region or os.getenv("AWS_REGION") or os.getenv("AWS_DEFAULT_REGION")):
            raise ConfigError("AWS_MSK_IAM needs the cluster's region. Set kafka.aws_region, or AWS_REGION.")
        return Tokens(partial(_msk_token, region), {})
    client, secret = os.getenv(CLIENT_ID), os.getenv(CLIENT_SECRET)
    if not (config.oauth_token_url and client and secret):
        raise ConfigError(
            f"OAUTHBEARER needs kafka.oauth_token_url, and the environment variables {CLIENT_ID} and {CLIENT_SECRET}."
        )
    # RFC 6749, sections 2.3.1 and 4.4.
    login = base64.b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
    form = urlencode({"grant_type": "client_credentials"} | config.oauth_parameters).encode()
    return Tokens(partial(_oidc_token, config.oauth_token_url, form, login), config.oauth_extensions)


def _oidc_token(url: str, form: bytes, login: str) -> Token:
    request = urllib.request.Request(url, form, {"Authorization": f"Basic {login}", "Accept": "application/json"})
    asked = time.time()
    try:
        with urllib.request.build_opener(NoRedirects).open(request, timeout=_TIMEOUT_SECONDS) as response:
            answer = json.load(response)
        return Token(str(answer["access_token"]), asked + float(answer.get("expires_in") or _UNSTATED_LIFETIME_SECONDS))
    except urllib.error.HTTPError as error:
        with error:
            reason = f"HTTP {error.code}{_stated_cause(error)}"
        if error.code in (400, 401, 403):
            raise LoginError(
                f"the token endpoint {url} refuses the login ({reason}). "
                f"Check {CLIENT_ID}, {CLIENT_SECRET} and kafka.oauth_parameters."
            ) from None
    except OSError as error:
        reason = str(error)
    except (ValueError, KeyError, TypeError, http.client.HTTPException):
        reason = "its answer holds none"
    raise UnavailableError(f"cannot get a token for the login from {url} ({reason}).\nCheck kafka.oauth_token_url.")


def _stated_cause(error: urllib.error.HTTPError) -> str:
    """Only the code, such as invalid_client. A description may quote the secret."""
    try:
        return f", {shown(json.load(error)['error'])}"
    except (OSError, ValueError, KeyError, TypeError, http.client.HTTPException):
        return ""


def _msk_token(region: str) -> Token:
    from aws_msk_iam_sasl_signer.MSKAuthTokenProvider import generate_auth_token
    from botocore.exceptions import BotoCoreError, ClientError

    try:
        value, expires_ms = generate_auth_token(region)
    except (AttributeError, ValueError):  # the signer trips over absent credentials, and refuses empty ones
        raise LoginError(
            "there are no AWS credentials for the login. Give the process a role, or set AWS_PROFILE, "
            "or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        ) from None
    except (BotoCoreError, ClientError) as error:
        raise UnavailableError(f"cannot get AWS credentials for the login ({error}).") from None
    return Token(value, expires_ms / 1000)
