import logging

import pytest
from kafka.errors import KafkaConnectionError, KafkaTimeoutError, RequestTimedOutError

from sbuv.streams.broker import connection_errors


def heard(*errors):
    for error in errors:
        record = logging.makeLogRecord({"msg": "Bootstrap connection: %s", "args": (error,)})
        connection_errors._LISTENER.handle(record)
    return connection_errors.take()


@pytest.mark.parametrize(
    "timeout",
    [KafkaTimeoutError(), RequestTimedOutError(), KafkaConnectionError("Connection timed out")],
)
def test_a_last_attempt_that_is_cut_short_does_not_hide_a_refusal(timeout):
    assert "refused" in heard(KafkaConnectionError("refused"), timeout)
    assert heard(timeout) == str(timeout)
    assert heard() == ""
