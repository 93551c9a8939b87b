"""`drift_evidence.json`: everything from which the joint drift fit can be made again.

A trend needs the fit's full covariance, which for many instruments is far larger than this file.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import msgspec
from pydantic import TypeAdapter, ValidationError

from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.schemas import checks
from sbuv.schemas.arrays import as_declared
from sbuv.schemas.conventions import printable
from sbuv.schemas.drift import DriftEvidence
from sbuv.streams.errors import InputError

NAME = "drift_evidence.json"
FORMAT = 1


@dataclass(frozen=True)
class _Head:
    """The part of the file that every format has."""

    format: int


@dataclass(frozen=True)
class Contents(_Head):
    """The prior and the evidence of a run."""

    prior: DriftPrior
    evidence: tuple[DriftEvidence, ...]


def write(folder: Path, prior: DriftPrior, evidence: Sequence[DriftEvidence]) -> None:
    contents = Contents(FORMAT, prior, tuple(evidence))
    text = msgspec.json.encode(contents, enc_hook=lambda array: array.tolist())
    (folder / NAME).write_bytes(text + b"\n")


def read(folder: Path) -> Contents | None:
    """Return a folder's evidence, or None if a release without the joint fit wrote the folder."""
    path = folder / NAME
    try:
        content = path.read_bytes()
        tree = msgspec.json.decode(content.decode(json.detect_encoding(content)))
        if (found := msgspec.convert(tree, _Head).format) != FORMAT:
            raise ValueError(f"it has format {found}; upgrade sbuv")
        contents = msgspec.convert(tree, Contents, dec_hook=as_declared)
        _check_prior(tree["prior"])
    except FileNotFoundError:
        if _has_joint_fit(folder):
            raise InputError(f"{path} is missing; `sbuv run` writes it") from None
        return None
    except (OSError, ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: not as `sbuv run` writes it: {error}") from None
    for one in contents.evidence:
        if cause := checks.problem(one):
            raise InputError(printable(f"{path}: {one.label:.80} of {one.instrument:.64}: {cause}"))
    return contents


def _has_joint_fit(folder: Path) -> bool:
    table = folder / "joint_drift.csv"
    return table.is_file() and len(table.read_bytes().splitlines()) > 1


def _check_prior(prior: Mapping[str, object]) -> None:
    """Raise `ValueError` unless the prior is whole, and within the bounds of the settings."""
    # An earlier release knew no steps.
    if lacking := [one.name for one in fields(DriftPrior) if one.name not in (*prior, "step")]:
        raise ValueError(f"the prior lacks {', '.join(lacking)}")
    try:
        TypeAdapter(DriftPrior).validate_python(prior)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"prior.{first['loc'][0]}: {first['msg']}") from None
