"""The two kinds of failure that are reported in one line, without a traceback."""

from sbuv.models.errors import InputError

__all__ = ["InputError", "RefusedError", "ServiceError"]


class ServiceError(Exception):
    """Kafka, Redis or the worker failed. Exit status 1."""


class RefusedError(ServiceError):
    """The work cannot continue until an operator acts, so trying again would not help."""
