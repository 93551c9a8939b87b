"""TLS and SASL for Kafka, and TLS and a password for Redis, through every client."""

import os
import subprocess
from contextlib import ExitStack

import psutil
import pytest
import trustme
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)

from sbuv.streams.services.apache import apache_kafka
from sbuv.streams.services.child import Child, free_port, listening
from tests.support.commands import get, rows, running, sbuv, wait_for

KAFKA_SECRET, REDIS_SECRET = "1234567890123", "r3dis-s3cret"
LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule"


@pytest.fixture(scope="module")
def secured(tmp_path_factory, program):
    """The variables that reach both servers. Kafka also asks for a client certificate."""
    program("java")
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(ca := folder / "ca.pem")
    server, client = folder / "server.pem", folder / "client.pem"
    for path in (server, client):
        leaf = authority.issue_cert("127.0.0.1")
        # Java reads a key only as PKCS #8.
        key = load_pem_private_key(leaf.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        path.write_bytes(pkcs8 + leaf.cert_chain_pems[0].bytes())
    kafka, redis = free_port(), free_port()
    more = f"""
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL
ssl.keystore.type=PEM
ssl.keystore.location={server}
ssl.truststore.type=PEM
ssl.truststore.location={ca}
listener.name.sasl_ssl.ssl.client.auth=required
sasl.enabled.mechanisms=PLAIN
listener.name.sasl_ssl.plain.sasl.jaas.config={LOGIN} required user_sbuv="{KAFKA_SECRET}";
"""
    options = {"bind": "127.0.0.1", "port": 0, "tls-port": redis, "dir": folder, "save": ""}
    options |= {"tls-cert-file": server, "tls-key-file": server, "tls-auth-clients": "no"}
    options |= {"requirepass": REDIS_SECRET}
    arguments = [str(part) for name, value in options.items() for part in (f"--{name}", value)]
    with ExitStack() as stack:
        stack.callback(Child([program("redis-server"), *arguments]).stop, 0)
        listener = f"SASL_SSL://127.0.0.1:{kafka}"
        stack.enter_context(apache_kafka(folder / "kafka", None, listener, more))
        wait_for(lambda: listening(redis) and listening(kafka), "the servers")
        security = {"protocol": "SASL_SSL", "username": "sbuv", "password": KAFKA_SECRET}
        security |= {"ca_file": ca, "cert_file": client}
        yield {
            "SBUV_KAFKA": f"127.0.0.1:{kafka}",
            "SBUV_REDIS": f"rediss://:{REDIS_SECRET}@127.0.0.1:{redis}/0?ssl_ca_certs={ca}",
            **{f"SBUV_KAFKA_SECURITY__{name.upper()}": str(v) for name, v in security.items()},
        }


def keeps_secrets(*texts):
    return not any(secret in text for text in texts for secret in (KAFKA_SECRET, REDIS_SECRET))


def test_every_client_connects_with_tls_and_a_login(secured, tmp_path):
    options = {"env": os.environ | secured}
    sbuv("simulate", "--out", tmp_path, "--days", 1, "--flights", 0, "--fault", "lamp:0")
    done = sbuv("run", tmp_path / "input", "--out", tmp_path / "out", **options)
    assert len(rows(tmp_path / "out/albedos.csv")) > 1000
    port, pipes = free_port(), {"stderr": subprocess.PIPE, "text": True}
    with running("worker", "--port", port, **options, **pipes) as worker:
        health = f"http://127.0.0.1:{port}/health"
        wait_for(lambda: (answer := get(health)) and answer.status == 200, "a healthy worker")
        shown = sbuv("status", status=3, **options).stdout
        assert "lamp_unstable" in shown
        metrics = get(f"http://127.0.0.1:{port}/metrics").data.decode()
        commands = [" ".join(child.cmdline()) for child in psutil.Process(worker.pid).children()]
        worker.terminate()
        assert keeps_secrets(
            done.stdout, done.stderr, shown, metrics, *commands, worker.stderr.read()
        )


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        (
            "SBUV_KAFKA_SECURITY__PASSWORD",
            lambda secret: secret + "4",
            "refused the login",
        ),
        ("SBUV_KAFKA_SECURITY__CA_FILE", lambda _: "", "certificate verify failed"),
        ("SBUV_REDIS", lambda url: url.replace("@", "4@"), "invalid username-password"),
    ],
    ids=["wrong Kafka password", "untrusted broker", "wrong Redis password"],
)
def test_a_refusal_is_explained_without_the_secret(secured, name, change, cause):
    message = sbuv(
        "worker", status=1, env=os.environ | secured | {name: change(secured[name])}
    ).stderr
    print(message)
    assert cause in message
    assert keeps_secrets(message)
