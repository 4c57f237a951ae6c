"""TLS, SASL and the ACLs that docs/kafka.md lists, on a broker of their own."""

import json
import subprocess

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

from tests.kafka.app import App
from tests.kafka.broker import free_ports, require, running_broker
from tests.kafka.checks import groups
from tests.kafka.stream import mention

pytestmark = [pytest.mark.kafka]

PASSWORD = "hunter2-s3cret"
LOGIN = {"KAFKA_SASL_USERNAME": "resolver", "KAFKA_SASL_PASSWORD": PASSWORD}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """The broker, whose plain port is the administrator's; the address of its TLS port; and its certificate."""
    require("java", "mvn", "openssl")
    folder = tmp_path_factory.mktemp("secured")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    plain, controller, secure = free_ports(3)
    modules, listener = "org.apache.kafka.common.security", "listener.name.sasl_ssl"
    settings = [
        f"listeners=PLAINTEXT://127.0.0.1:{plain},CONTROLLER://127.0.0.1:{controller},SASL_SSL://127.0.0.1:{secure}",
        "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={folder / 'both.pem'}",
        "sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512",
        f'{listener}.plain.sasl.jaas.config={modules}.plain.PlainLoginModule required user_resolver="{PASSWORD}";',
        f"{listener}.scram-sha-512.sasl.jaas.config={modules}.scram.ScramLoginModule required;",
        "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users=User:ANONYMOUS",
    ]
    with running_broker(folder / "broker", settings, (plain, controller)) as broker:
        with App(broker.address, folder) as app:
            credential = UserScramCredentialUpsertion("resolver", "SCRAM-SHA-512", PASSWORD, iterations=4096)
            app.admin.alter_user_scram_credentials([credential])
        yield broker, f"127.0.0.1:{secure}", certificate


@pytest.fixture
def app(secured, tmp_path):
    """Its commands use TLS and SASL, and the test's own clients the plain port."""
    broker, address, certificate = secured
    with App(broker.address, tmp_path, kafka={"security_protocol": "SASL_SSL", "ssl_ca_file": str(certificate)}) as app:
        app.command_brokers = address
        app.environment |= LOGIN
        yield app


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


def test_the_router_logs_in_too(app):
    app.configure(kafka={"sasl_mechanism": "SCRAM-SHA-512", "shards": 2, "shard_by": "tenant"})
    allow_work(app)
    allow(app, "TOPIC", "CREATE")
    app.worker()
    router = app.router("router", "--log-level", "debug").says("routing")
    app.send(mention("a", 1, tenant="t"), mention("b", 1, tenant="t"))
    app.settle()
    assert groups(app) == [["a", "b"]] and PASSWORD not in router.log


def test_refusals_name_their_cause(app):
    assert "does not allow this user" in app.worker().error()
    wrong = app.worker(environment={"KAFKA_SASL_PASSWORD": "wrong-s3cret"})
    assert "refuses the login" in wrong.error() and "s3cret" not in wrong.log
    del app.tables["kafka"]["ssl_ca_file"]
    app.configure()
    assert "kafka.ssl_ca_file" in app.worker().error()
