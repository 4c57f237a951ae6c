"""Real servers on loopback, and a client that sends exactly what it is given."""

import http.client
import json
import threading
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from prometheus_client.parser import text_string_to_metric_families

from stream_er import Resolver
from stream_er.monitoring.metrics import Metrics
from stream_er.web.server import running_server
from stream_er.web.writer import Writer
from tests.engine.support import configured
from tests.kafka.app import PATIENCE, eventually


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    def __init__(self, url, token=None):
        self.port = urlsplit(url).port
        self.url = f"http://127.0.0.1:{self.port}"
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    @contextmanager
    def opened(self, method, path, body=None, headers=None, **parameters):
        sent = self.headers | ({} if body is None else {"Content-Type": "application/json"}) | (headers or {})
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as connection:
            connection.request(method, f"{path}?{urlencode(parameters)}" if parameters else path, data, sent)
            with connection.getresponse() as response:
                yield response

    def call(self, method, path, body=None, headers=None, **parameters):
        with self.opened(method, path, body, headers, **parameters) as response:
            return Reply(response.status, response.headers, response.read())

    def get(self, path, **parameters):
        reply = self.call("GET", path, **parameters)
        assert reply.status == 200, reply.body
        return reply.json

    def post(self, path, body):
        reply = self.call("POST", path, body)
        assert reply.status in (200, 202), reply.body
        return reply.json

    def send(self, *messages):
        return self.post("/api/mentions", list(messages))

    def judge(self, left, right, same):
        return self.call("POST", "/api/judgements", {"left": left, "right": right, "same": same})

    def members(self, mention):
        """None if it is not there, or not yet."""
        return self.call("GET", "/api/mentions", id=mention).json.get("members")

    def answers(self, path="/readyz"):
        try:
            return self.call("GET", path).status == 200
        except ConnectionError:
            return False

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.call("GET", "/metrics").body.decode())
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    @contextmanager
    def events(self, headers=None, **parameters):
        """An iterator of (id, change)."""
        with self.opened("GET", "/api/events", None, headers, **parameters) as response:
            assert response.status == 200 and response.headers["Content-Type"] == "text/event-stream"
            yield _events(response)


def _events(response):
    for line in response:
        name, _, value = line.decode().rstrip("\n").partition(": ")
        if name == "id":
            event_id = value
        elif name == "data":
            yield event_id, json.loads(value)


@contextmanager
def served(folder, host="127.0.0.1", token=None, config=None, port=0):
    """What `stream-er serve` runs, in this process."""
    with Resolver(folder, config or configured()) as resolver:
        metrics = Metrics()
        writer = Writer(resolver, metrics)
        thread = threading.Thread(target=writer.run)
        with running_server(writer, metrics, host, port, token) as url:
            thread.start()
            try:
                client = Client(url, token)
                client.writer, client.resolver, client.metrics = writer, resolver, metrics
                eventually(client.answers, "the server")
                yield client
            finally:
                writer.stop()
                thread.join()


def edge(left, right, weight):
    return {"_op": "edge", "left": left, "right": right, "weight": weight}
