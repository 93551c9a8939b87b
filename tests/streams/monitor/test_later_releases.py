"""The status and the dashboard, given alerts or state that this release cannot understand."""

import re
from html import unescape

import msgspec
import pytest
from redis import Redis

from sbuv.models.alerts.kinds import COMPONENTS
from sbuv.models.alerts.log import AlertLog
from sbuv.schemas.operations import AlertStatus
from sbuv.streams.broker import admin
from sbuv.streams.dashboard.app import _Routes
from sbuv.streams.dashboard.feed import Feed
from sbuv.streams.monitor.observer import Overview, clock_ms
from sbuv.streams.services.embedded import embedded_broker, redis_server
from sbuv.streams.settings import Settings
from tests.support.commands import sbuv


def status_grid(*alerts):
    """Return the page's grid as {instrument: {column: state}}, for (instrument, kind) pairs."""
    log, settings = AlertLog(), Settings()
    for instrument, kind in alerts:
        log.add(AlertStatus(instrument, 0, kind, "", 0, "warning", "firing", "text", instrument))
    feed = Feed(settings)
    feed.overview = Overview(clock_ms(), [], {}, 0, {}, {}, log.entries(clock_ms()), [], [])
    answer = _Routes(feed, settings).app().test_client().get("/")
    assert answer.status_code == 200
    table = re.search(r'<table id="grid">(.*?)</table>', answer.text, re.S)[1]
    (_, *columns), *rows = (
        [
            unescape(re.sub("<.*?>", "", cell))
            for cell in re.findall(r"<t[hd]\b.*?>(.*?)</t[hd]>", row)
        ]
        for row in re.findall(r"<tr.*?</tr>", table, re.S)
    )
    return {name: dict(zip(columns, states, strict=True)) for name, *states in rows}


def test_an_alert_of_an_unknown_kind_is_shown_in_its_own_column():
    grid = status_grid(("a", "added_later"), ("b", "grating_error"), ("c", "lamp_unstable"))
    shown = {name: (row["Lamp"], row["Hardware"], row["Other"]) for name, row in grid.items()}
    assert shown == {
        "a": ("no data", "", "warning"),
        "b": ("no data", "warning", ""),
        "c": ("warning", "", ""),
    }


def test_the_optional_columns_are_left_out_when_no_instrument_has_them():
    (row,) = status_grid(("c", "lamp_unstable")).values()
    assert list(row) == [
        name.capitalize() for name in COMPONENTS if name not in ("hardware", "atmosphere")
    ]


@pytest.fixture(scope="module")
def deployment():
    with embedded_broker() as broker, redis_server() as server:
        admin.ensure_topics(Settings(kafka=broker.address, partitions=2))
        with Redis.from_url(server.address) as redis:
            yield ["--kafka", broker.address, "--redis", server.address], redis


@pytest.mark.parametrize(
    ("key", "name", "value", "cause"),
    [
        (
            "sbuv:calibrate:1",
            '["tracks", "n9", "calibration"]',
            msgspec.msgpack.encode({"added_later": 1}),
            r"has the field tracks\.n9\.calibration\.added_later, .* upgrade sbuv",
        ),
        ("sbuv:analyse:0", '["series", "n9", "mapped"]', b"\xc1", "is damaged .* Restore Redis"),
        ("sbuv:calibrate:0", '["tracks", "n9', b"\x01", "is damaged .* Restore Redis"),
        ("sbuv:fit_drift:0", "offsets", b"[7]", "is damaged .its field offsets: .* Restore Redis"),
    ],
    ids=["unknown field", "damaged value", "damaged name", "damaged offsets"],
)
def test_status_names_unreadable_state_in_one_line(deployment, key, name, value, cause):
    flags, redis = deployment
    redis.flushall()
    redis.hset(key, name, value)
    done = sbuv("status", *flags, status=1)
    assert re.fullmatch(f"sbuv: Redis key {key} {cause}.*\n", done.stderr)
