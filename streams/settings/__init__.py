"""The settings. Flags override `SBUV_*` variables, which override a TOML file."""

import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.analysis.settings import AnalysisSettings
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.ozone.settings import RetrievalSettings
from sbuv.models.quantities import Count, Positive
from sbuv.schemas.checks import MAX_SCANS
from sbuv.schemas.topics import DEFAULT_PREFIX
from sbuv.streams.errors import InputError
from sbuv.streams.notes import note
from sbuv.streams.readers import documents
from sbuv.streams.readers.settings import InputSettings
from sbuv.streams.readers.source import InputFile
from sbuv.streams.settings.kafka_security import KafkaSecurity

LOCAL_KAFKA_PORT = 9092
LOCAL_REDIS_PORT = 6379
_HOST = r"(\[[0-9A-Fa-f:]+\]|[\w.-]+)"
_ADDRESS = rf"{_HOST}:\d{{1,5}}"
_URL = rf"https?://([^\s,/@]+@)?{_HOST}(:\d{{1,5}})?(/[^\s,?#]*)?"

Waivable = Literal["retention", "compaction", "message_size", "redis_eviction"]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SBUV_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    kafka: Annotated[str, Field(pattern=rf"^(kafka://)?{_ADDRESS}(,{_ADDRESS})*$")] | None = None
    """Brokers, as HOST:PORT separated by commas."""
    redis: Annotated[str, Field(pattern=r"^(rediss?|unix)://")] | None = None
    """Redis, as a URL such as redis://HOST:PORT/0."""
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")] = DEFAULT_PREFIX
    """Letters, digits, - or _. It begins each topic and Redis key, and names the consumer group."""
    partitions: Count = 8
    """Partitions of a new deployment's topics: the most workers that can share its work."""
    replication_factor: Count | None = None
    """Replicas of each new topic. If it is not set, the cluster's default applies."""
    min_insync_replicas: Count | None = None
    """`min.insync.replicas` of each new topic. If it is not set, the cluster's default applies."""
    waived_checks: tuple[Waivable, ...] = ()
    """Checks that only warn: any of retention, compaction, message_size and redis_eviction."""
    granule_scans: Annotated[int, Field(ge=1, le=MAX_SCANS)] = 500
    """The most scans that ingest puts in one message."""
    alertmanager: Annotated[str, Field(pattern=rf"^{_URL}(,{_URL})*$")] | None = None
    """Where `sbuv worker` delivers alerts: URLs such as http://HOST:9093, separated by commas."""
    dashboard_url: Annotated[str, Field(pattern=rf"^{_URL}$")] = "http://127.0.0.1:8050"
    """The address at which people reach `sbuv dashboard`, for the links in notifications."""
    resend_seconds: Annotated[float, Field(gt=0, le=600)] = 30.0
    """Firing alerts are sent to Alertmanager again this often."""
    registry: Annotated[str, Field(pattern=rf"^{_URL}$")] | None = None
    """The schema registry of `sbuv export`, as http://HOST:8081 or https://USER:PASSWORD@HOST."""
    registry_ca_file: Path | None = None
    """A PEM file of the authorities to trust for the registry. The default is the system's."""
    stall_seconds: Positive = 30.0
    """A worker is unhealthy if a backlog does not move, or a server is silent, for this long."""
    session_seconds: Annotated[float, Field(ge=3, le=300)] = 10.0
    """A worker that is silent for this long loses its partitions. Most brokers refuse under 6."""
    embedded_memory_mb: Positive | None = None
    """Memory that `sbuv run` may use with embedded servers. The default is half the machine's."""
    watch_patience_seconds: Positive = 20.0
    """`sbuv ingest --watch` waits this long for more of a file that looks unfinished."""
    input: InputSettings = InputSettings()
    kafka_security: KafkaSecurity = KafkaSecurity()
    calibration: CalibrationSettings = CalibrationSettings()
    retrieval: RetrievalSettings = RetrievalSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    alerts: AlertSettings = AlertSettings()

    @property
    def brokers(self) -> list[str]:
        """Return the brokers' addresses, or the local default if `kafka` is not set."""
        return (self.kafka or f"127.0.0.1:{LOCAL_KAFKA_PORT}").removeprefix("kafka://").split(",")

    @property
    def redis_url(self) -> str:
        return self.redis or f"redis://127.0.0.1:{LOCAL_REDIS_PORT}/0"


def load(config: Path | None = None, assignments: Sequence[str] = (), **flags: Any) -> Settings:
    """Return the settings. `assignments` are the values of --set. A flag of None is ignored."""
    path = config or os.environ.get("SBUV_CONFIG")
    from_file = _read_toml(Path(path)) if path else {}
    _note_misspelt_variables()

    given = _nest(assignments) | {name: flag for name, flag in flags.items() if flag is not None}
    if reserved := [name for name in (*from_file, *given) if name.startswith("_")]:
        raise InputError(
            f"there is no setting {reserved[0]}"
        )  # pydantic would take it as an option
    try:
        return Settings(**_merged(_merged(from_file, EnvSettingsSource(Settings)()), given))
    except ValidationError as error:
        causes = (
            f"{path}: " * _has(from_file, one["loc"], one["input"]) + _explain(one)
            for one in error.errors()
        )
        raise InputError("; ".join(causes)) from None
    except SettingsError as error:
        raise InputError(f"an SBUV_ variable is unusable: {error}") from None


def _merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = under | over
    for key in under.keys() & over.keys():
        if isinstance(under[key], dict) and isinstance(over[key], dict):
            merged[key] = _merged(under[key], over[key])
    return merged


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return documents.load_toml(documents.toml_text(InputFile(path, str(path))))
    except (InputError, ValueError) as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: cannot read the settings: {cause}") from None


def _has(table: Any, place: Sequence[str | int], value: object) -> bool:
    """Return whether a value came from this table, so that an error can name the file."""
    for key in place:
        table = table.get(key) if isinstance(table, dict) else table
    return table is not None and repr(value) in repr(table)


def _note_misspelt_variables() -> None:
    """Warn of an `SBUV_` variable that resembles a setting. Another program may be using it."""
    for variable in sorted(name for name in os.environ if name.upper().startswith("SBUV_")):
        name = variable[len("SBUV_") :].lower().replace("__", ".")
        if name.partition(".")[0] not in Settings.model_fields and (near := _nearest(name)):
            meant = near.upper().replace(".", "__")
            note(f"{variable} is not a setting and is ignored; did you mean SBUV_{meant}?")


@cache
def _nearest(name: str) -> str | None:
    def names(section: Mapping[str, Any], above: str) -> Iterator[str]:
        for key, value in section.items():
            yield above + key
            if isinstance(value, dict):
                yield from names(value, f"{above}{key}.")

    known = list(names(Settings.model_construct().model_dump(), ""))
    misplaced = [one for one in known if one.endswith(f".{name}")]
    return next(iter(difflib.get_close_matches(name, known, 1, 0.8) or misplaced), None)


def _nest(assignments: Sequence[str]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {name}: write it as NAME=VALUE")
        *sections, last = name.strip().split(".")
        table = nested
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {name}: {section} is a value, not a section")
        table[last] = text
        if text.startswith("["):
            with suppress(ValueError):
                table[last] = documents.load_json(text)
    return nested


def _explain(error: Mapping[str, Any]) -> str:
    name = ".".join(map(str, error["loc"]))[:100]
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        near = _nearest(name)
        return f"there is no setting {name}" + (f"; did you mean {near}?" if near else "")
    if error["type"] == "string_pattern_mismatch":
        return f"setting {name} is malformed. {Settings.model_fields[name].description}"
    return f"setting {name}: {error['msg'].removeprefix('Value error, ')}"
