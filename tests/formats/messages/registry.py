"""A schema registry on loopback, and messages in its framing."""

import io
import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import fastavro

from stream_er.config.input import InputConfig, SourceConfig
from stream_er.formats.messages.topic_decoder import Decoder


def decoder(registry=None, **keys):
    return Decoder(InputConfig(sources=(SourceConfig(topic="t", **keys),), schema_registry=registry), "t")


def record(name, /, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


def header(number):
    return b"\0" + number.to_bytes(4)


def avro(number, datum, schema):
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, datum)
    return header(number) + body.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers["Authorization"])
        answer, status = self.server.answers.get(self.path.split("?")[0]), self.server.status
        self.send_response(status or (200 if answer else 404))
        self.send_header("Location", "/moved")
        self.end_headers()
        self.wfile.write(b"<html>" if status else json.dumps(answer or {"error_code": 40403}).encode())

    def log_message(self, *_):
        pass


@contextmanager
def running_registry():
    """It gives its `answers` by their paths. While it has a `status`, it answers only that."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answers, server.status, server.requests = {}, None, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()
