"""Schemas from a Confluent-style registry, and the messages that name them."""

import base64
import http.client
import json
import os
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator
from typing import Any, Protocol
from uuid import UUID

from stream_er.config.input import InputConfig
from stream_er.errors import InputError, StreamErError
from stream_er.formats.json_text import parse_json, too_large
from stream_er.formats.messages.avro import AvroSchema
from stream_er.formats.messages.framing import Frame
from stream_er.formats.values import shown

_TIMEOUT_SECONDS = 5
_REMEMBERED_SCHEMAS = 1_000
_REFUSAL_SECONDS = 10
"""How long an unknown id stays unknown, so that a run of bad messages costs one request."""
_NOT_FOUND_CODES = range(40400, 40500)


class RegistryUnavailableError(StreamErError):
    """The registry gave no usable answer. The message may well be good, so wait and decode it again."""


class Schema(Protocol):
    @property
    def connect_name(self) -> Any: ...

    def decode(self, data: bytes) -> Any: ...


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the credentials to another host."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Registry:
    def __init__(self, url: str, config: InputConfig) -> None:
        self._url = url.rstrip("/")
        self._config = config
        self._opener = urllib.request.build_opener(NoRedirects)
        self._schemas: dict[int | UUID, Schema | None] = {}
        self._refusal: tuple[int | UUID, float, str] = (-1, 0.0, "")

    def decode(self, framed: Frame) -> Any:
        if len(framed.body) > self._config.max_record_bytes:
            raise too_large(self._config)
        schema = self._schema(framed.schema)
        return schema.decode(framed.body) if schema else parse_json(framed.body, self._config)

    def connect_name(self, framed: Frame) -> Any:
        """The name that Kafka Connect has given the schema, if it made it."""
        schema = self._schema(framed.schema)
        return schema and schema.connect_name

    def _schema(self, schema_id: int | UUID) -> Schema | None:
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

    def _fetch(self, schema_id: int | UUID) -> Schema | None:
        answer = self._get(f"/schemas/{'guids' if isinstance(schema_id, UUID) else 'ids'}/{schema_id}")
        kind, label = answer.get("schemaType", "AVRO"), f"schema {schema_id}"
        if kind == "JSON":
            return None
        if kind not in ("AVRO", "PROTOBUF"):
            raise InputError(f"{label} is {shown(kind)}. Send Avro, Protobuf or JSON.", "schema")
        try:
            references = dict(self._references(answer, set()))
            if kind == "AVRO":
                return AvroSchema(label, answer["schema"], references)
            from stream_er.formats.messages.protobuf import ProtobufSchema

            return ProtobufSchema(label, answer["schema"], references)
        except StreamErError:
            raise
        except Exception as error:  # the libraries answer a bad schema with errors of many types
            raise InputError(f"{label} is not valid {kind.title()}: {error}", "schema") from None

    def _references(self, answer: dict[str, Any], seen: set[str]) -> Iterator[tuple[str, str]]:
        """The name and the text of each, after those that it needs itself."""
        for reference in answer.get("references") or ():
            subject = urllib.parse.quote(reference["subject"], safe="")
            if (path := f"/subjects/{subject}/versions/{int(reference['version'])}?deleted=true") not in seen:
                seen.add(path)
                referred = self._get(path)
                yield from self._references(referred, seen)
                yield reference["name"], referred["schema"]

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
