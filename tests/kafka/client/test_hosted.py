"""What hosted clusters ask for: logins with tokens, and topics within their limits. On a broker of its own."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest
from kafka.admin import ConfigResource

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.tokens import Token, Tokens
from stream_er.kafka.errors import UnavailableError
from tests.kafka.app import App, eventually
from tests.kafka.broker import free_ports, kafka_jars, require, running_broker
from tests.kafka.checks import groups
from tests.kafka.client.identity import AUDIENCE, CLIENT, SECRET, running_provider
from tests.kafka.probes import figures
from tests.kafka.router.test_shards import TENANT
from tests.kafka.stream import mention

pytestmark = pytest.mark.kafka

WEEK_MS = "604800000"
TOKEN_SECONDS = 6
NO_AWS = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": os.devnull, "AWS_SHARED_CREDENTIALS_FILE": os.devnull}


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """The broker, whose plain port is the administrator's; its address for each kind of token; the OIDC provider."""
    require("java", "javac", "mvn", "openssl")
    folder = tmp_path_factory.mktemp("hosted")
    sources = (Path(__file__).parent / "plugins").glob("*.java")
    subprocess.run(
        ["javac", "-proc:none", "-cp", kafka_jars() / "*", "-d", folder / "broker/plugins", *sources], check=True
    )
    plain, controller, *ports = free_ports(4)
    addresses = {name: f"127.0.0.1:{port}" for name, port in zip(("OIDC", "IAM"), ports, strict=True)}
    oauth = "org.apache.kafka.common.security.oauthbearer"
    with running_provider(folder) as provider, pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={provider.url}/keys")
        login = f'{oauth}.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
        settings = [
            f"listeners=PLAINTEXT://127.0.0.1:{plain},CONTROLLER://127.0.0.1:{controller},"
            + ",".join(f"{name}://{address}" for name, address in addresses.items()),
            "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,OIDC:SASL_PLAINTEXT,IAM:SASL_PLAINTEXT",
            "sasl.enabled.mechanisms=OAUTHBEARER",
            *(f"listener.name.{name}.oauthbearer.sasl.jaas.config={login}" for name in ("oidc", "iam")),
            f"listener.name.oidc.oauthbearer.sasl.server.callback.handler.class={oauth}.OAuthBearerValidatorCallbackHandler",
            "listener.name.iam.oauthbearer.sasl.server.callback.handler.class=SignedUrls",
            f"sasl.oauthbearer.jwks.endpoint.url={provider.url}/keys",
            f"sasl.oauthbearer.expected.issuer={provider.url}",
            f"sasl.oauthbearer.expected.audience={AUDIENCE}",
            "sasl.oauthbearer.clock.skew.seconds=0",
            "connections.max.reauth.ms=3600000",  # a session then ends with its token
            "create.topic.policy.class.name=CappedTopics",
        ]
        with running_broker(folder / "broker", settings, (plain, controller)) as broker:
            yield broker, addresses, provider


@pytest.fixture
def app(hosted, tmp_path):
    with App(hosted[0].address, tmp_path) as app:
        app.environment = {key: value for key, value in app.environment.items() if not key.startswith("AWS_")} | NO_AWS
        app.environment["no_proxy"] = "127.0.0.1"
        yield app


def use_oidc(app, hosted, **parameters):
    _, addresses, provider = hosted
    oauth = {
        "oauth_token_url": f"{provider.url}/token",
        "oauth_parameters": {"audience": AUDIENCE} | parameters,
        "oauth_extensions": {"logicalCluster": "lkc-1"},
    }
    app.configure(kafka={"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "OAUTHBEARER"} | oauth)
    app.command_brokers = addresses["OIDC"]
    app.environment |= {"KAFKA_OAUTH_CLIENT_ID": CLIENT, "KAFKA_OAUTH_CLIENT_SECRET": SECRET}


def use_iam(app, hosted):
    pytest.importorskip("aws_msk_iam_sasl_signer", reason="the msk extra is not installed")
    login = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "AWS_MSK_IAM", "aws_region": "eu-west-1"}
    app.configure(kafka=login)
    app.command_brokers = hosted[1]["IAM"]
    app.environment |= {"AWS_ACCESS_KEY_ID": "MADEUPKEY", "AWS_SECRET_ACCESS_KEY": "made-up-s3cret"}


def start_every_client(app):
    """Each of the two workers has a shard, and a transport of its own."""
    app.configure(kafka={"shards": 2, "shard_by": "tenant"})
    app.worker("a", "--log-level", "debug")
    app.worker("b", "--log-level", "debug", environment={"STREAM_ER_KAFKA__TRANSPORT": "kafka-python"})
    app.router("router", "--log-level", "debug").says("routing")
    for worker in app.processes[:2]:
        worker.says(": owner")


def resolve_in_each_shard(app, suffix):
    app.send(*[mention(f"{name}{suffix}", 1, tenant=tenant) for name, tenant in zip("ab", TENANT, strict=True)])
    app.settle()


def test_workers_and_a_router_log_in_by_oidc_and_outlive_their_tokens_and_an_outage_of_the_provider(app, hosted):
    use_oidc(app, hosted, lifetime=str(TOKEN_SECONDS))
    start_every_client(app)
    resolve_in_each_shard(app, 1)
    hosted[2].is_down = True
    time.sleep(TOKEN_SECONDS + 3)
    hosted[2].is_down = False
    resolve_in_each_shard(app, 2)
    assert groups(app) == [["a1", "a2"], ["b1", "b2"]]
    assert all(process.alive and "s3cret" not in process.log and "eyJ" not in process.log for process in app.processes)


def test_workers_and_a_router_log_in_with_the_token_of_amazon_msk(app, hosted):
    use_iam(app, hosted)
    start_every_client(app)
    resolve_in_each_shard(app, 1)
    assert groups(app) == [["a1"], ["b1"]]
    assert not any("s3cret" in process.log for process in app.processes)


def test_one_token_serves_all_the_clients_of_a_command(app, hosted):
    use_oidc(app, hosted)
    before = hosted[2].issued
    app.run("send", "-", "--config", app.config, stdin=json.dumps(mention("a", 1)))
    assert len(app.read("mentions")) == 1 and hosted[2].issued == before + 1


def test_a_failed_login_says_who_refused_it(app, hosted):
    def error(**environment):
        said = app.run("dead-letters", "--config", app.config, code=1, environment=environment).stderr
        assert "s3cret" not in said
        return said

    use_oidc(app, hosted, audience="another")
    assert "the broker at" in (said := error()) and "refuses the login" in said and "audience" in said
    assert '/token refuses the login (HTTP 401, "invalid_client")' in error(KAFKA_OAUTH_CLIENT_SECRET="wrong-s3cret")
    assert "cannot get a token" in error(STREAM_ER_KAFKA__OAUTH_TOKEN_URL=f"{hosted[2].url}/down")
    use_iam(app, hosted)
    assert "kafka-cluster:Connect" in error(AWS_ACCESS_KEY_ID="ANOTHERKEY")
    assert "no AWS credentials" in error(AWS_ACCESS_KEY_ID="", AWS_SECRET_ACCESS_KEY="")


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "OAUTHBEARER"}, "needs kafka.oauth_token_url"),
        ({"sasl_mechanism": "OAUTHBEARER"}, "of no use without SASL"),
        ({"security_protocol": "SASL_PLAINTEXT", "client": {"sasl.mechanism": "OAUTHBEARER"}}, r"belongs in \[kafka\]"),
    ],
)
def test_a_login_that_cannot_work_is_an_error_of_the_configuration(keys, advice):
    with pytest.raises(ConfigError, match=advice):
        Connection("127.0.0.1:9092", KafkaConfig(**keys))


def test_a_token_is_used_to_its_end_while_its_provider_is_down(monkeypatch):
    now, issued = 0, [Token("first", 100)]

    def fetch():
        if not issued:
            raise UnavailableError("down")
        return issued.pop()

    monkeypatch.setattr(time, "time", lambda: now)
    tokens = Tokens(fetch, {})
    for now in (0, 60, 99):  # noqa: B007
        assert tokens.token() == "first"
    now = 100
    with pytest.raises(UnavailableError):
        tokens.token()


def own_settings(app, topic):
    found = app.admin.describe_configs([ConfigResource("topic", topic)])["topic"][topic]
    return {key: entry["value"] for key, entry in found.items() if entry["config_source"] == "DYNAMIC_TOPIC_CONFIG"}


def test_a_topic_gets_every_setting_but_those_that_the_cluster_refuses(app):
    worker = app.worker("a", "--app", f"{app.name}-capped").says("owner")
    assert own_settings(app, f"{app.name}-capped.changelog") == {
        "cleanup.policy": "compact",
        "delete.retention.ms": WEEK_MS,
        "max.compaction.lag.ms": WEEK_MS,
        "max.message.bytes": str(8 << 20),
    }
    assert "refuses max.message.bytes=33554432" in worker.log and "deleted values may stay" not in worker.log


def test_topics_that_keep_erased_values_are_reported_whoever_made_them(app):
    name, (port,) = f"{app.name}-lagging", free_ports(1)
    app.create(f"{name}.entities", cleanup_policy="compact")
    worker = app.worker("a", "--app", name, "--http-port", str(port)).says("owner")
    assert f"may stay for over a week in {name}.entities, {name}.assignments, {name}.changelog." in worker.log
    assert own_settings(app, f"{name}.changelog").keys() == {
        "cleanup.policy",
        "delete.retention.ms",
        "max.message.bytes",
    }
    eventually(lambda: figures(port)["unsafe_topics", "late_erasure"] == 3, "the metric")
