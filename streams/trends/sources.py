"""Reads the inputs of `sbuv trend`, either as zonal means or as one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sbuv.models.trend import from_tables
from sbuv.models.trend.own_products import StreamProducts
from sbuv.models.trend.selection import SelectedSeries, Selection, counted, listed
from sbuv.models.trend.table import Table, joined
from sbuv.models.trend.zonal import Published, Zonal
from sbuv.streams import notes
from sbuv.streams.errors import InputError
from sbuv.streams.readers import files, series, series_forms, zonal_files
from sbuv.streams.readers.source import InputFile, UnknownKindError
from sbuv.streams.settings import Settings
from sbuv.streams.trends import product_history


@dataclass
class Tables:
    """The rows of one file, or of several that continue one another."""

    table: Table
    title: str
    notes: list[str] = field(default_factory=list)

    def gather(self, choice: Selection) -> SelectedSeries:
        """Return the chosen series. Options may spell a column as its heading does."""
        column, uncertainty = (
            name and series.column_name(name)
            for name in (choice.column or choice.quantity, choice.uncertainty)
        )
        plain = replace(choice, column=column, uncertainty=uncertainty)
        return from_tables.gather(self.rows(choice), plain, self.title)

    def rows(self, choice: Selection) -> Table:
        """Return the rows that `--where` selects."""
        return rows_where(self.table, choice.where, self.title)


@notes.grouped()
def from_paths(
    paths: Sequence[Path], where: Mapping[str, str], settings: Settings, apart: Sequence[Path] = ()
) -> Zonal | Tables:
    """Read output folders, a merged record, published zonal means or tables, as the paths hold.

    `apart` has files to skip if they lie in an input folder, such as the tables of predictors.
    """
    if all((path / "format.txt").is_file() for path in paths):
        return StreamProducts(
            product_history.from_folders(paths, settings.calibration), settings.retrieval
        )
    found = [
        file
        for file in files.find(paths, settings.input)
        if file.named or file.path.resolve() not in map(Path.resolve, apart)
    ]
    if marks := [file.path for file in found if file.path.name == "format.txt" and not file.named]:
        raise InputError(
            f"{marks[0].parent} is an output folder; name each output folder directly, and do "
            "not mix them with other inputs"
        )
    if record := _record_among(found):
        return record
    months = {
        file: None if series_forms.is_binary(file) else zonal_files.read(file) for file in found
    }
    if any(months.values()):
        others = [file for file in found if not months[file]]
        if strays := [file for file in others if file.named]:
            raise InputError(f"{strays[0].source}: not zonal means, as the other files are")
        zonal = {file.source: of_file for file, of_file in months.items() if of_file}
        return Published(zonal, _skipped(others, "with no zonal means"))
    read, others = [], []
    for file in found:
        try:
            read.append((file, series_forms.read(file, where)))
        except UnknownKindError:
            if file.named:
                raise
            others.append(file)
    if not read:
        raise InputError(f"{listed(paths)}: no series, zonal mean files or output folder there")
    title = read[0][0].source if len(read) == 1 else counted(len(read), "file")
    table = joined([table for _, table in read])
    skipped = _skipped(others, "with no table against time")
    return Tables(table, title, skipped + _read_without_their_folder([file for file, _ in read]))


def files_read(paths: Sequence[Path], settings: Settings) -> list[tuple[str, Path]]:
    """Return the name and path of each file that `from_paths` looks at."""
    folders = [path for path in paths if (path / "format.txt").is_file()]
    found = files.find([path for path in paths if path not in folders], settings.input)
    return product_history.files_of(folders) + [(file.source, file.path) for file in found]


def _record_among(found: Sequence[InputFile]) -> Zonal | None:
    if not (netcdf := [file for file in found if series_forms.is_netcdf(file)]):
        return None
    from sbuv.streams.trends import record_file  # netCDF is slow to load

    record = next(filter(record_file.is_record, netcdf), None)
    if record and len(found) > 1:
        raise record.fault("a merged record must be the only input; `sbuv merge` joins inputs")
    return record_file.read(record) if record else None


def drift_note(folder: Path | str) -> str:
    """Return the note for a series that was taken out of an output folder."""
    return (
        "this error bar leaves out the instrument's drift, which can be much larger; to correct "
        f"the drift and include its error, give the whole output folder, {folder}"
    )


def rows_where(table: Table, where: Mapping[str, str], title: str) -> Table:
    """Return the rows that match every `--where KEY=VALUE`."""
    for key, wanted in where.items():
        if key in ("sheet", "group") and key not in table.columns:
            continue  # the file's reader has already chosen it
        is_file = key == "file" and key not in table.columns
        cells = (
            table.source
            if is_file
            else table.columns[from_tables.column_named(table, key, "--where")].cells
        )
        labels, member = np.unique(cells.astype(str), return_inverse=True)
        matching = np.array([series.is_same(label, wanted) for label in labels.tolist()], bool)
        if not matching.any():
            raise InputError(f"--where: {title} has no {key} {wanted}; it has {listed(labels)}")
        table = table.take(matching[member])
    return table


def _read_without_their_folder(read: Sequence[InputFile]) -> list[str]:
    """Warn of a table or netCDF file from an output folder, whose drift error is not in it."""
    around = {folder for file in read for folder in file.path.absolute().parents[:2]}
    return [drift_note(folder) for folder in sorted(around) if (folder / "format.txt").is_file()]


def _skipped(others: Sequence[InputFile], why: str) -> list[str]:
    names = listed(file.source for file in others)
    return [f"{counted(len(others), 'file')} skipped, {why}: {names}"] if others else []
