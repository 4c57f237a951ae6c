"""An OIDC provider on loopback: client credentials in, signed JWTs out, and the keys that a broker checks them with."""

import base64
import json
import subprocess
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, unquote_plus

CLIENT, SECRET, AUDIENCE = "resolver", "hunter2 s3cret:+", "kafka"


def _unpadded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def _openssl(*words, stdin=None):
    return subprocess.run(["openssl", *words], input=stdin, check=True, capture_output=True).stdout


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        modulus = bytes.fromhex(_openssl("rsa", "-in", self.server.key, "-noout", "-modulus").decode().split("=")[1])
        self._answer(200, {"keys": [{"kty": "RSA", "kid": "1", "alg": "RS256", "n": _unpadded(modulus), "e": "AQAB"}]})

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        if self.server.is_down or self.path != "/token":
            self._answer(503, {})
        elif [*map(unquote_plus, login.split(":"))] != [CLIENT, SECRET] or form["grant_type"] != "client_credentials":
            self._answer(401, {"error": "invalid_client", "error_description": f"{login} is wrong"})
        else:
            lifetime = int(form.get("lifetime", 3600))
            self.server.issued += 1
            self._answer(200, {"access_token": self._jwt(form.get("audience", ""), lifetime), "expires_in": lifetime})

    def _jwt(self, audience, lifetime):
        now = int(time.time())
        claims = {"sub": CLIENT, "aud": audience, "iss": self.server.url, "iat": now, "exp": now + lifetime + 1}
        signed = ".".join(_unpadded(json.dumps(part).encode()) for part in ({"alg": "RS256", "kid": "1"}, claims))
        return f"{signed}.{_unpadded(_openssl('dgst', '-sha256', '-sign', self.server.key, stdin=signed.encode()))}"

    def _answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextmanager
def running_provider(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.key, server.url, server.issued = folder / "provider.key", f"http://127.0.0.1:{server.server_port}", 0
        server.is_down = False
        _openssl("genrsa", "-out", server.key, "2048")
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
