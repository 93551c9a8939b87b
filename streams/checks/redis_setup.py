"""Checks that Redis accepts the workers' commits and will not lose them."""

from collections.abc import Iterator

from redis import Redis, ResponseError

from sbuv.streams.checks.findings import Finding
from sbuv.streams.state import progress

_PROBE = "redis.call('HSET', KEYS[1], 'probe', 1); return redis.call('HDEL', KEYS[1], 'probe')"


def writable(redis: Redis, prefix: str) -> Iterator[Finding]:
    """Check that Redis accepts a script like that of a commit. The probe leaves no key behind."""
    try:
        redis.eval(_PROBE, 1, f"{prefix}:check")
        redis.time()
    except ResponseError as error:
        yield Finding("redis", f"Redis does not take a worker's commit: {error}")


def configuration(redis: Redis) -> Iterator[Finding]:
    """Check the role, persistence and eviction. It uses INFO, as hosts often disable CONFIG."""
    try:
        info = redis.info()
    except ResponseError as error:
        message = f"persistence and eviction are unchecked, since INFO fails: {error}"
        yield Finding("redis", message, critical=False)
        return
    if progress.is_sentinel(info):
        yield Finding("redis", progress.SENTINEL)
        return
    if info.get("cluster_enabled"):
        yield Finding("redis", "this is a node of Redis Cluster, which is not supported")
    if info.get("role") == "slave":
        yield Finding("redis", "this Redis is a replica, which takes no writes; name its primary")
    if info.get("aof_last_write_status", "ok") != "ok":
        yield Finding("redis_persistence", "Redis cannot write to its disk; see its log")
    if not info.get("aof_enabled"):
        yield Finding(
            "redis_persistence",
            "appendonly is off, so when Redis restarts the workers must rebuild its state from the "
            "topics; set appendonly yes",
            critical=False,
        )
    policy, max_bytes = info.get("maxmemory_policy", ""), info.get("maxmemory", 0)
    # The volatile policies evict only keys that expire, and ours do not.
    if policy.startswith("allkeys"):
        message = f"maxmemory-policy is {policy}, which can evict the state; set noeviction"
        yield Finding("redis_eviction", message, critical=bool(max_bytes))
    elif max_bytes and info.get("used_memory", 0) > 0.9 * max_bytes:
        message = (
            f"Redis uses over 90% of its maxmemory of {max_bytes} bytes, and then takes no writes"
        )
        yield Finding("redis", f"{message}; raise it", critical=False, blocks_work=True)
