"""TLS, SASL and the ACLs that docs/reference/kafka.md lists, on a broker of their own."""

import json
import select
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Thread

import pytest
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourceType,
    UserScramCredentialUpsertion,
)

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.errors import BrokerError
from tests.kafka.app import App, eventually
from tests.kafka.broker import free_ports, require, running_broker
from tests.kafka.checks import groups
from tests.kafka.router.test_shards import TENANT
from tests.kafka.stream import mention

pytestmark = [pytest.mark.kafka]

PASSWORD = "hunter2-s3cret"
LOGIN = {"KAFKA_SASL_USERNAME": "resolver", "KAFKA_SASL_PASSWORD": PASSWORD}


def self_signed(folder, name, *options):
    key, certificate = folder / f"{name}.key", folder / f"{name}.pem"
    request = f"openssl req -x509 -newkey rsa:2048 -subj /CN={name}".split()
    subprocess.run([*request, *options, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return key, certificate


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """The broker, whose plain port is the administrator's; its address for each protocol; the folder of the keys."""
    require("java", "mvn", "openssl")
    folder = tmp_path_factory.mktemp("secured")
    key, certificate = self_signed(folder, "broker", "-nodes", "-addext", "subjectAltName=IP:127.0.0.1")
    self_signed(folder, "resolver", "-passout", f"pass:{PASSWORD}")
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    plain, controller, *ports = free_ports(4)
    addresses = {name: f"127.0.0.1:{port}" for name, port in zip(("SASL_SSL", "SSL"), ports, strict=True)}
    secure = ",".join(f"{name}://{address}" for name, address in addresses.items())
    modules, listener = "org.apache.kafka.common.security", "listener.name.sasl_ssl"
    settings = [
        f"listeners=PLAINTEXT://127.0.0.1:{plain},CONTROLLER://127.0.0.1:{controller},{secure}",
        "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL",
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={folder / 'both.pem'}",
        "ssl.truststore.type=PEM",
        f"ssl.truststore.location={folder / 'resolver.pem'}",
        "listener.name.ssl.ssl.client.auth=required",
        "ssl.principal.mapping.rules=RULE:^CN=(.*)$/$1/",
        "sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        f"{listener}.scram-sha-256.sasl.jaas.config={modules}.scram.ScramLoginModule required;",
        f'{listener}.plain.sasl.jaas.config={modules}.plain.PlainLoginModule required user_resolver="{PASSWORD}";',
        f"{listener}.scram-sha-512.sasl.jaas.config={modules}.scram.ScramLoginModule required;",
        "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users=User:ANONYMOUS",
    ]
    with running_broker(folder / "broker", settings, (plain, controller)) as broker:
        with App(broker.address, folder) as app:
            for mechanism in ("SCRAM-SHA-256", "SCRAM-SHA-512"):
                credential = UserScramCredentialUpsertion("resolver", mechanism, PASSWORD, iterations=4096)
                app.admin.alter_user_scram_credentials([credential])
        yield broker, addresses, folder


@pytest.fixture
def app(secured, tmp_path):
    """Its commands use TLS and SASL, and the test's own clients the plain port."""
    broker, addresses, keys = secured
    certificate = keys / "broker.pem"
    with App(broker.address, tmp_path, kafka={"security_protocol": "SASL_SSL", "ssl_ca_file": str(certificate)}) as app:
        app.command_brokers = addresses["SASL_SSL"]
        app.environment |= LOGIN
        yield app


def use_certificate(app, secured):
    _, addresses, keys = secured
    files = {"ssl_certificate_file": str(keys / "resolver.pem"), "ssl_key_file": str(keys / "resolver.key")}
    app.configure(kafka={"security_protocol": "SSL"} | files)
    app.command_brokers = addresses["SSL"]
    app.environment["KAFKA_SSL_KEY_PASSWORD"] = PASSWORD


def allow(app, kind, *operations):
    pattern = ResourcePattern(ResourceType[kind], app.name, ACLResourcePatternType.PREFIXED)
    acls = [ACL("User:resolver", "*", ACLOperation[name], ACLPermissionType.ALLOW, pattern) for name in operations]
    assert not app.admin.create_acls(acls)["failed"]


def allow_work(app):
    allow(app, "TOPIC", "READ", "WRITE", "DESCRIBE_CONFIGS")
    allow(app, "GROUP", "READ")
    allow(app, "TRANSACTIONAL_ID", "WRITE")


def test_a_worker_that_may_not_create_topics_works_with_the_listed_ones(app, transport):
    mechanism = "PLAIN" if transport == "kafka-python" else "SCRAM-SHA-512"
    app.configure(kafka={"sasl_mechanism": mechanism, "client": {"metadata.max.age.ms": 60_000}})
    allow_work(app)
    assert f"{app.topic('mentions')} is missing, and cannot be created" in app.worker().error()
    for role in ("mentions", "changes", "dead-letters"):
        app.create(app.topic(role))
    for role in ("entities", "assignments", "changelog"):
        app.create(app.topic(role), cleanup_policy="compact")
    worker = app.worker("a", "--log-level", "debug").says("owner")
    app.run("send", "-", "--config", app.config, stdin="\n".join(json.dumps(mention(name, 1)) for name in "ab"))
    app.settle()
    assert json.loads(app.run("watch", "--config", app.config, "--until-idle", 2).stdout.splitlines()[-1])[
        "members"
    ] == ["a", "b"]
    worker.stop()
    written = [file.read_bytes() for file in app.folder.rglob("*") if file.is_file()]
    assert not any(PASSWORD.encode() in data for data in [*written, *(r.value or b"" for r in app.read("changelog"))])


@pytest.mark.parametrize("login", ["SCRAM-SHA-256", "certificate"])
def test_workers_and_a_router_log_in(app, secured, login):
    """Each of the two workers has a shard, and a transport of its own."""
    app.configure(kafka={"shards": 2, "shard_by": "tenant"})
    if login == "certificate":
        use_certificate(app, secured)
    else:
        app.configure(kafka={"sasl_mechanism": login})
    allow_work(app)
    allow(app, "TOPIC", "CREATE")
    worker = app.worker("a", "--log-level", "debug")
    slow = {"STREAM_ER_KAFKA__TRANSPORT": "kafka-python"}
    other = app.worker("b", "--log-level", "debug", environment=slow)
    router = app.router("router", "--log-level", "debug").says("routing")
    for each in (worker, other):
        each.says(": owner")
    app.send(
        *[mention(name, 1, tenant=tenant) for names, tenant in zip(("ab", "cd"), TENANT, strict=True) for name in names]
    )
    app.settle()
    assert groups(app) == [["a", "b"], ["c", "d"]] and PASSWORD not in worker.log + other.log + router.log


def test_refusals_name_their_cause(app):
    assert "does not allow this user" in app.worker().error()
    wrong = app.worker(environment={"KAFKA_SASL_PASSWORD": "wrong-s3cret"})
    assert "refuses the login" in wrong.error() and "s3cret" not in wrong.log
    del app.tables["kafka"]["ssl_ca_file"]
    app.configure()
    assert "kafka.ssl_ca_file" in app.worker().error()


@contextmanager
def busy_link(address, delay):
    """A relay on loopback. It holds back each connection, and sends the broker's last words with the close."""
    host, port = address.split(":")

    class Relay(BaseRequestHandler):
        def handle(self):
            time.sleep(delay)
            self.request.setsockopt(
                socket.IPPROTO_TCP, socket.TCP_CORK, 1
            )  # what is sent waits 0.2 s, or for the close
            with suppress(OSError), socket.create_connection((host, int(port))) as broker:
                peers = {self.request: broker, broker: self.request}
                while data := (ready := select.select(peers, [], [])[0][0]).recv(65536):
                    peers[ready].sendall(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_address[1]}"
        server.shutdown()


@pytest.mark.parametrize("delay", [0, 3.5], ids=["the refusal comes with the close", "the first attempt is too short"])
def test_a_wrong_password_is_named_on_a_busy_machine(app, delay):
    with busy_link(app.command_brokers, delay) as app.command_brokers:
        assert "refuses the login" in app.worker(environment={"KAFKA_SASL_PASSWORD": "wrong"}).error()


def test_a_missing_client_certificate_is_named(secured):
    _, addresses, keys = secured
    config = KafkaConfig(security_protocol="SSL", ssl_ca_file=str(keys / "broker.pem"))

    def named():
        """A busy broker may not send its alert within one attempt's patience."""
        with pytest.raises(BrokerError) as refusal:
            Cluster(Connection(addresses["SSL"], config), patience=2)
        return "kafka.ssl_certificate_file" in str(refusal.value)

    eventually(named, "an error that names the certificate")


@pytest.mark.parametrize(
    ("password", "changed", "advice"),
    [
        ("wrong-s3cret", {}, "KAFKA_SSL_KEY_PASSWORD"),
        ("", {}, "KAFKA_SSL_KEY_PASSWORD"),
        (PASSWORD, {"ssl_key_file": "broker.key"}, "must be a pair"),
        (PASSWORD, {"ssl_ca_file": "broker.key"}, "kafka.ssl_ca_file"),
    ],
)
def test_tls_files_that_cannot_be_loaded_are_named(secured, monkeypatch, password, changed, advice):
    _, addresses, keys = secured
    monkeypatch.setenv("KAFKA_SSL_KEY_PASSWORD", password)
    names = {"ssl_certificate_file": "resolver.pem", "ssl_key_file": "resolver.key"} | changed
    config = KafkaConfig(security_protocol="SSL", **{key: str(keys / name) for key, name in names.items()})
    with pytest.raises(ConfigError, match=advice) as raised:
        Connection(addresses["SSL"], config)
    assert "s3cret" not in str(raised.value)
