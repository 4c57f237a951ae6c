import base64
import re

import pytest

from tests.web.support import Client, served

TOKEN = "correct horse: battery staple"
OPEN = ("/healthz", "/readyz", "/metrics")


def closed_routes(description):
    listed = [(method.upper(), path) for path, methods in description["paths"].items() for method in methods]
    others = [
        ("GET", "/"),
        ("GET", "/page/main.js"),
        ("GET", "/openapi.json"),
        ("POST", "/internal/shards/0/AskStatus"),
    ]
    return [(method, re.sub("{id}", "e0-1", path)) for method, path in listed + others if path not in OPEN]


@pytest.mark.parametrize("token", [TOKEN, None])
def test_off_loopback_only_health_and_metrics_are_open(api, tmp_path, token):
    routes = closed_routes(api.get("/openapi.json"))
    with served(tmp_path / "public", "0.0.0.0", token) as server:
        for stranger in (Client(server.url), Client(server.url, "wrong"), Client(server.url, TOKEN[:-1])):
            assert {stranger.call("GET", path).status for path in OPEN} == {200}
            assert {stranger.call(method, path).status for method, path in routes} == {401}


def test_the_token_is_a_bearer_token_or_a_password_under_any_host_name(tmp_path):
    with served(tmp_path, token=TOKEN) as api:

        def status(authorization):
            return api.call("GET", "/", None, {"Authorization": authorization, "Host": "er.example"}).status

        assert status(f"Bearer {TOKEN}") == status(f"Basic {base64.b64encode(f'me:{TOKEN}'.encode()).decode()}") == 200
        assert {status(wrong) for wrong in ("", "Bearer", "Basic !é", "Bearer é", TOKEN)} == {401}
        assert Client(api.url).call("GET", "/").headers["WWW-Authenticate"].startswith("Basic ")


def test_without_a_token_only_loopback_names_are_answered(api):
    def status(host):
        return api.call("GET", "/api/status", None, {"Host": host}).status

    assert {status(host) for host in ("localhost:9", "LOCALHOST", "127.0.0.1", "[::1]:8080")} == {200}
    assert {status(host) for host in ("rebound.example", "localhost.rebound.example", "127.0.0.1.example")} == {403}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_can_only_link_to_the_page(api, headers):
    api.send({"id": "a"})
    assert api.call("POST", "/api/mentions", {"id": "b"}, headers).status == 403
    assert api.call("DELETE", "/api/mentions/a", None, headers).status == 403
    assert api.call("GET", "/api/mentions/a", None, headers).status == 403
    assert "Access-Control-Allow-Origin" not in api.call("OPTIONS", "/api/mentions", None, headers).headers
    assert api.call("GET", "/", None, headers).status == 200
    assert (api.members("a"), api.members("b")) == (["a"], None)


def test_what_a_form_can_send_is_not_taken(api):
    for content_type in ("text/plain", "application/x-www-form-urlencoded", "multipart/form-data; boundary=x"):
        assert api.call("POST", "/api/mentions", {"id": "a"}, {"Content-Type": content_type}).status == 415
    assert api.call("POST", "/api/mentions", {"id": "a"}, {"Origin": api.url}).json["changes"][0]["seq"] == 1


def test_every_response_forbids_framing_sniffing_and_foreign_scripts(api):
    for path in ("/", "/api/status", "/nothing"):
        headers = api.call("GET", path).headers
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        assert headers["X-Content-Type-Options"] == "nosniff"
