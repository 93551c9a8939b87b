"""Merges output folders and published zonal means into one record, and writes its file."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from rich.progress import Progress

from sbuv.models import months
from sbuv.models.merging import published
from sbuv.models.merging.instrument_means import InstrumentMeans
from sbuv.models.merging.record import Record
from sbuv.models.trend import merged_series, own_products, ozone_means, screening
from sbuv.models.trend.selection import counted, listed
from sbuv.models.zones import CENTRES_DEG, Month
from sbuv.streams import native
from sbuv.streams.errors import InputError
from sbuv.streams.output import destination, folder, provenance
from sbuv.streams.readers import files, series_forms, zonal_files
from sbuv.streams.readers.source import InputFile
from sbuv.streams.settings import Settings
from sbuv.streams.trends import product_history
from sbuv.streams.workflows.remarks import Remarks

_NOAA_NAME = re.compile(r"(.+?)(?:_v\d+)?_mn\d{4}_(?:du|vmr)\b.*")
_ATTRIBUTE = re.compile(r"(?!sbuv_)([A-Za-z]\w{0,100})=(.*)", re.ASCII | re.DOTALL)


def to_file(
    inputs: Sequence[Path],
    out: Path,
    settings: Settings,
    remarks: Remarks,
    bars: Progress,
    overwrite: bool = False,
    attributes: Sequence[str] = (),
) -> Record:
    """Merge the inputs and write the record. `attributes` are global ones, as NAME=VALUE."""
    from sbuv.streams.output.netcdf import record as record_file  # netCDF is slow to load

    stated = dict(map(_attribute, attributes))
    folders = list(dict.fromkeys(path for path in inputs if (path / "format.txt").is_file()))
    found = files.find([path for path in inputs if path not in folders], settings.input)
    read = product_history.files_of(folders)
    destination.check_file(
        out, overwrite, [*(path for _, path in read), *(f.path for f in found if f.named)]
    )
    zonal = _zonal_files([file for file in found if file.path.resolve() != out.resolve()], remarks)
    instruments, notes = _of_folders(folders, settings, remarks, bars)
    for name, own in _by_instrument(zonal, remarks).items():
        if name in (one.name for one in instruments):
            raise InputError(
                f"{own[0].source}: it would be the instrument {name}, which a folder has; rename it"
            )
        if means := published.as_instrument(name, _screened(own, zonal, remarks)):
            instruments.append(means)
            notes.append(f"{name} came as zonal means, so nothing measures its own drift")
    if not instruments:
        raise InputError(
            f"{listed(inputs) or 'no input'}: there are no zonal means of ozone to merge"
        )
    record = Record(instruments)
    remarks.notes += (notes := notes + merged_series.offset_notes(record))
    origin = provenance.of([*read, *((file.source, file.path) for file in zonal)], settings)
    with destination.staged_file(out) as stage, native.LOCK:
        record_file.write(record, notes, origin.attributes() | stated, stage)
    return record


def _attribute(text: str) -> tuple[str, str]:
    if not (found := _ATTRIBUTE.fullmatch(text)):
        raise InputError(
            f"--attribute {text[:60]}: write it as NAME=VALUE, with a name of letters, digits and "
            "_ that does not begin with sbuv_"
        )
    return found[1], found[2]


def _of_folders(
    folders: Sequence[Path], settings: Settings, remarks: Remarks, bars: Progress
) -> tuple[list[InstrumentMeans], list[str]]:
    """Return the instruments of output folders, with notes on what measures their drift."""
    if not folders:
        return [], []
    for one in folders:
        folder.require_readable(one)
    products = product_history.from_folders(folders, settings.calibration)
    remarks.notes += own_products.replaced_days(products)
    task, found = bars.add_task("Averaging by month", total=len(products.instruments)), []
    for name, own in products.instruments.items():
        if means := ozone_means.of_instrument(products, name, own.ozone.noon, settings.retrieval):
            found.append(means)
        else:
            remarks.notes.append(f"{name} has no zonal means of ozone, and is left out")
        bars.advance(task)
    return found, own_products.drift_notes(products, [one.name for one in found])


def _zonal_files(found: Sequence[InputFile], remarks: Remarks) -> dict[InputFile, list[Month]]:
    if marks := [file.path for file in found if file.path.name == "format.txt"]:
        raise InputError(f"{marks[0].parent} is an output folder; name each output folder directly")
    read = {
        file: None if series_forms.is_binary(file) else zonal_files.read(file) for file in found
    }
    others = [file for file in found if not read[file]]
    if named := [file for file in others if file.named]:
        raise named[0].fault(
            "not an output folder, nor zonal means as NOAA, NASA or ESA publish them; for a table "
            "of scans, merge the folder that `sbuv run` makes of it"
        )
    if others:
        names = listed(file.source for file in others)
        remarks.notes.append(
            f"{counted(len(others), 'file')} skipped, with no zonal means: {names}"
        )
    return {file: own for file, own in read.items() if own}


def _by_instrument(
    zonal: dict[InputFile, list[Month]], remarks: Remarks
) -> dict[str, list[InputFile]]:
    """Group the files. NOAA publishes a file a year, whose name begins with the satellite's.

    A folder of those is NOAA's own merged record, unless two files have the same month. Any other
    file is an instrument by itself.
    """
    yearly = defaultdict(list)
    for file in zonal:
        if not file.named and _NOAA_NAME.fullmatch(file.path.name):
            yearly[file.path.resolve().parent].append(file)
    groups: dict[str, list[InputFile]] = defaultdict(list)
    whole = set()
    for parent, own in yearly.items():
        if not any(_repeats(own, zonal)):
            groups[parent.name] += own
            whole.update(own)
            remarks.notes.append(
                f"the {counted(len(own), 'file')} of {parent.name} are taken as one record, which "
                "is merged already; name the files themselves to give each satellite an offset"
            )
    for file in (file for file in zonal if file not in whole):
        satellite = _NOAA_NAME.fullmatch(file.path.name)
        groups[satellite[1] if satellite else file.source.rsplit(".", 1)[0]].append(file)
    for name, own in groups.items():
        if repeat := next(_repeats(own, zonal), None):
            raise InputError(f"{repeat}, but both belong to {name}; leave one out, or rename it")
    return groups


def _repeats(own: Sequence[InputFile], zonal: dict[InputFile, list[Month]]) -> Iterator[str]:
    """Describe each month for which these files give a quantity twice."""
    first: dict[tuple[int, str], str] = {}
    for file in own:
        for month in zonal[file]:
            for name in (name for name, one in month.values.items() if np.isfinite(one).any()):
                if (month.time, name) in first:
                    when = months.name_of(int(months.month_of(np.array(month.time))))
                    yield f"{first[month.time, name]} and {file.source} have {name} for {when}"
                first[month.time, name] = file.source


def _screened(
    own: Sequence[InputFile], zonal: dict[InputFile, list[Month]], remarks: Remarks
) -> list[Month]:
    """Return the months of these files, without what looks like a fill value in its zone."""
    every = [month for file in own for month in zonal[file]]
    for name in dict.fromkeys(name for month in every for name in month.values):
        having = [month for month in every if name in month.values]
        table = np.array([month.values[name] for month in having])
        for zone, values in zip(CENTRES_DEG, table.T, strict=True):
            place = f"{own[0].source}: {name} at {zone:g}"
            values[:] = screening.without_fills(values, place, True, remarks.notes)
        for month, values in zip(having, table, strict=True):
            month.values[name] = values
    return every
