"""A broker with an authorizer, over SCRAM, and a user with exactly the ACLs that the docs list."""

import os
import re
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from sbuv.streams.broker import writing
from sbuv.streams.services.apache import apache_kafka
from sbuv.streams.services.child import free_port
from sbuv.streams.settings import Settings
from tests.support import builders
from tests.support.commands import rows, sbuv, wait_for
from tests.support.librdkafka import Other, done
from tests.support.watched import Watched

PAGE = Path(__file__).parents[3] / "docs/deployment.md"
LEAST = [
    (kind, pattern, operation)
    for kind, pattern, listed in re.findall(
        r"^\| (Topic|Group) `\S+`, (prefixed|literal) \| (.*?) \|", PAGE.read_text("utf-8"), re.M
    )
    for operation in listed.split(", ")
]
SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required;"


@pytest.fixture(scope="module")
def addresses(cluster, tmp_path_factory):
    """The broker's address for the administrator, who needs no login, and for other users."""
    listener = f"127.0.0.1:{free_port()}"
    more = f"""
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS
sasl.enabled.mechanisms=SCRAM-SHA-256,SCRAM-SHA-512
listener.name.sasl_plaintext.scram-sha-256.sasl.jaas.config={SCRAM}
listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config={SCRAM}
"""
    folder = tmp_path_factory.mktemp("acls")
    with apache_kafka(folder, None, f"SASL_PLAINTEXT://{listener}", more) as broker:
        yield broker.address, listener


class User:
    """A Kafka user, with a deployment whose prefix is the user's name."""

    def __init__(self, cluster, addresses, acls, bits=512):
        self.name = name = f"t{uuid.uuid4().hex[:8]}"
        self.settings = Settings(kafka=addresses[0], redis=cluster.redis, prefix=name, partitions=2)
        self._admin = Other(self.settings).admin
        how = ScramCredentialInfo(ScramMechanism[f"SCRAM_SHA_{bits}"], 4096)
        login = UserScramCredentialUpsertion(name, how, b"a password")
        done(self._admin.alter_user_scram_credentials([login]))
        self.grant(acls)
        self.flags = ["--kafka", addresses[1], "--redis", cluster.redis, "--prefix", name]
        security = {"PROTOCOL": "SASL_PLAINTEXT", "MECHANISM": f"SCRAM-SHA-{bits}"}
        security |= {"USERNAME": name, "PASSWORD": "a password"}
        self.env = os.environ | {f"SBUV_KAFKA_SECURITY__{k}": v for k, v in security.items()}
        self.env["SBUV_PARTITIONS"] = "2"

    def grant(self, acls):
        if acls:
            done(self._admin.create_acls([AclBinding(*self._binding(*acl)) for acl in acls]))
        wait_for(lambda: all(map(self._has, acls)), "the broker to learn of them")

    def revoke(self, acl):
        done(self._admin.delete_acls([AclBindingFilter(*self._binding(*acl))]))
        wait_for(lambda: not self._has(acl), "the broker to forget it")

    def sbuv(self, *arguments, **options):
        return sbuv(*arguments, *self.flags, env=self.env, **options)

    def _has(self, acl):
        return self._admin.describe_acls(AclBindingFilter(*self._binding(*acl))).result(30)

    def _binding(self, kind, pattern, operation, within=""):
        resource = self.name + "." * (kind == "Topic") + within
        operation = re.sub("(?<=.)([A-Z])", r"_\1", operation)
        return kind, resource, pattern, f"User:{self.name}", "*", operation, "allow"


@pytest.mark.long
def test_the_listed_acls_are_enough_for_every_command(cluster, addresses, tmp_path):
    user = User(cluster, addresses, LEAST)
    assert "unchecked" not in user.sbuv("check").stdout
    sbuv("simulate", "--out", tmp_path, "--days", 1, "--flights", 0)
    user.sbuv("run", tmp_path / "input", "--out", tmp_path / "out")
    assert len(rows(tmp_path / "out/albedos.csv")) > 1000
    scans = len(rows(tmp_path / "out/ozone.csv"))
    assert user.sbuv("export", "ozone", "--format", "json", "--once", afresh=True).stdout.endswith(
        f" {scans:,}\n"
    )
    assert user.sbuv("archive", "--out", tmp_path / "archive", "--once").stdout.strip()[-1] != "0"
    user.sbuv("override", "pin", "sim-1", "x12", "--reason", "a test")
    user.sbuv(
        "reprocess",
        "sim-1",
        "--from",
        "1989-01-02T03:00",
        "--to",
        "1989-01-02T05:00",
        "--reason",
        "a test",
    )
    with ExitStack() as stack:
        (worker := Watched(stack, user.flags, tmp_path, env=user.env)).until_healthy()
        wait_for(lambda: worker.status()[0] == 0, "the status")
        assert "unchecked" not in user.sbuv("check").stdout
        assert "ERROR" not in worker.log


@pytest.mark.parametrize("acl", LEAST, ids=" ".join)
def test_each_listed_acl_is_needed_and_its_lack_is_named(cluster, addresses, acl):
    kind, _, operation = acl
    user = User(cluster, addresses, [one for one in LEAST if one != acl], 256)
    if operation == "DescribeConfigs":
        assert "lacks DescribeConfigs" in " ".join(user.sbuv("check", status=3).stdout.split())
        return
    words = f"lacks {operation}" + " on the consumer group" * (kind == "Group")
    assert words in user.sbuv("worker", "--port", 0, status=1).stderr
    assert words in " ".join(user.sbuv("check", status=4).stdout.split())


@pytest.mark.parametrize(
    "acl", [("Group", "literal", "Read"), ("Topic", "prefixed", "Write")], ids=" ".join
)
def test_a_running_worker_reports_a_removed_acl(cluster, addresses, acl, tmp_path):
    user = User(cluster, addresses, LEAST)
    with ExitStack() as stack:
        (worker := Watched(stack, user.flags, tmp_path, env=user.env)).until_healthy()
        user.revoke(acl)
        with writing.writer(user.settings) as writer:
            writer.send([builders.instrument()])
        assert worker.until_it_says(f"this user lacks {acl[2]}") == "permissions"
        user.grant([acl])
        worker.until_healthy()
        wait_for(lambda: worker.status() == (0, "1 worker; 0 messages waiting; 0 rejected"), "ok")


@pytest.mark.long
@pytest.mark.parametrize("operation", ["Read", "Write", "Create"])
def test_an_export_names_the_acl_that_it_lacks(cluster, addresses, operation):
    user = User(cluster, addresses, [a for a in LEAST if a != ("Topic", "prefixed", operation)])
    with writing.writer(user.settings) as writer:
        writer.send([builders.ozone(builders.NEW_MOON, 1)])
    said = user.sbuv("export", "ozone", "--format", "json", "--once", status=1).stderr
    assert f"lacks {operation}" in said


@pytest.mark.long
def test_an_export_needs_to_write_only_its_own_topics(cluster, addresses):
    own = [("Topic", "prefixed", operation, "rows.") for operation in ("Write", "Create")]
    user = User(cluster, addresses, [("Topic", "prefixed", "Read"), *own])
    with writing.writer(user.settings) as writer:
        writer.send([builders.ozone(builders.NEW_MOON, 3)])
    assert user.sbuv("export", "ozone", "--format", "json", "--once").stdout.endswith(": 3\n")
