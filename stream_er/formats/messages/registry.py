"""Schemas from a Confluent-style registry, and the Avro messages that name them in their five-byte header."""

import base64
import http.client
import json
import os
import time
import urllib.error
import urllib.parse
import urllib.request
from typing import Any

import fastavro

from stream_er.config.input import InputConfig
from stream_er.errors import InputError, StreamErError
from stream_er.formats.json_text import parse_json, too_large
from stream_er.formats.messages.avro import AvroSchema
from stream_er.formats.messages.codec import HEADER_BYTES

_TIMEOUT_SECONDS = 5
_REMEMBERED_SCHEMAS = 1_000
_REFUSAL_SECONDS = 10
"""How long an unknown id stays unknown, so that a run of bad messages costs one request."""
_NOT_FOUND_CODES = range(40400, 40500)


class RegistryUnavailableError(StreamErError):
    """The registry gave no usable answer. The message may well be good, so wait and decode it again."""


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the credentials to another host."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Registry:
    def __init__(self, url: str, config: InputConfig) -> None:
        self._url = url.rstrip("/")
        self._config = config
        self._opener = urllib.request.build_opener(NoRedirects)
        self._schemas: dict[int, AvroSchema | None] = {}
        self._refusal = (-1, 0.0, "")

    def decode(self, data: bytes) -> Any:
        """The value of a message that starts with the header, be it Avro or JSON."""
        if len(data) > self._config.max_record_bytes:
            raise too_large(self._config)
        if len(data) < HEADER_BYTES or data[1] >= 0x80:
            raise InputError("the message starts with a zero byte, but no schema id follows it.", "schema")
        schema_id = int.from_bytes(data[1:HEADER_BYTES])
        if (avro := self._schema(schema_id)) is None:
            return parse_json(data[HEADER_BYTES:], self._config)
        return avro.decode(data[HEADER_BYTES:])

    def _schema(self, schema_id: int) -> AvroSchema | None:
        """None for a JSON Schema, which decoding does not need."""
        if schema_id not in self._schemas:
            refused, until, reason = self._refusal
            if refused == schema_id and time.monotonic() < until:
                raise InputError(reason, "schema")
            if len(self._schemas) >= _REMEMBERED_SCHEMAS:
                self._schemas.clear()
            try:
                self._schemas[schema_id] = self._fetch(schema_id)
            except InputError as error:
                self._refusal = (schema_id, time.monotonic() + _REFUSAL_SECONDS, str(error))
                raise
        return self._schemas[schema_id]

    def _fetch(self, schema_id: int) -> AvroSchema | None:
        answer = self._get(f"/schemas/ids/{schema_id}")
        kind = answer.get("schemaType", "AVRO")
        if kind == "JSON":
            return None
        if kind != "AVRO":
            raise InputError(f"schema {schema_id} is {kind}. Send Avro or JSON.", "schema")
        named: dict[str, Any] = {}
        try:
            return AvroSchema(schema_id, self._parse(answer, named, set()), named)
        except StreamErError:
            raise
        except Exception as error:  # fastavro answers a bad schema with errors of many types
            raise InputError(f"schema {schema_id} is not valid Avro: {error}", "schema") from None

    def _parse(self, answer: dict[str, Any], named: dict[str, Any], seen: set[str]) -> Any:
        for reference in answer.get("references") or ():
            subject = urllib.parse.quote(reference["subject"], safe="")
            if (path := f"/subjects/{subject}/versions/{int(reference['version'])}?deleted=true") not in seen:
                seen.add(path)
                self._parse(self._get(path), named, seen)
        return fastavro.parse_schema(json.loads(answer["schema"]), named)

    def _get(self, path: str) -> dict[str, Any]:
        request = urllib.request.Request(self._url + path, headers=_authorization())
        try:
            with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
                answer = json.load(response)
            if isinstance(answer, dict) and "schema" in answer:
                return answer
            reason = "its answer holds no schema"
        except urllib.error.HTTPError as error:
            with error:
                # Any web server says 404; only the registry's own code shows that the URL is right.
                if error.code == 404 and _error_code(error) in _NOT_FOUND_CODES:
                    raise InputError(f"the registry has no {path}. Does the producer use another?", "schema") from None
            reason = f"HTTP {error.code}"
            if error.code in (401, 403):
                reason += "; check SCHEMA_REGISTRY_USER and SCHEMA_REGISTRY_PASSWORD, or SCHEMA_REGISTRY_TOKEN"
        except OSError as error:
            reason = str(error)
        except (ValueError, http.client.HTTPException) as error:
            reason = type(error).__name__  # its text may quote a header, and so a secret
        raise RegistryUnavailableError(f"the schema registry at {self._url} cannot be used: {reason}.")


def _error_code(error: urllib.error.HTTPError) -> Any:
    try:
        return json.load(error).get("error_code")
    except (OSError, ValueError, AttributeError, http.client.HTTPException):
        return None


def _authorization() -> dict[str, str]:
    if token := os.environ.get("SCHEMA_REGISTRY_TOKEN"):
        return {"Authorization": f"Bearer {token.strip()}"}
    if user := os.environ.get("SCHEMA_REGISTRY_USER"):
        secret = f"{user}:{os.environ.get('SCHEMA_REGISTRY_PASSWORD', '')}"
        return {"Authorization": f"Basic {base64.b64encode(secret.encode()).decode()}"}
    return {}
