"""Instrument files that state only the wavelengths and the bandpass."""

from dataclasses import replace

import numpy as np
import pytest

import sbuv
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.streams.errors import InputError
from sbuv.streams.output.input_forms import TableWriter, instrument_toml
from tests.support import builders
from tests.support.spectra import frame, short_toml, spectrum

HEAD = 'name = "omps"\nstart = 2012-01-28\n'


def moved(channel, nm):
    return ChannelSet.of(np.where(np.arange(1, 13) == channel, nm, NOMINAL.centres))


def test_the_bandpass_is_optional_and_the_file_is_printed_as_it_was_given(read, printed):
    text = f"{HEAD}wavelengths_nm = {[*builders.OMPS.wavelengths_nm]}\n"
    (found,), _ = read(text)
    assert found.is_short
    assert found.channel_set() == replace(builders.OMPS, bandpass_nm=1.1)
    keys = [line.split(",")[1] for line in printed(text).splitlines()]
    assert keys == ["key", "start", "wavelengths_nm", "bandpass_nm"]
    assert read(instrument_toml(builders.short_file()))[0][0].channel_set() == builders.OMPS


@pytest.mark.parametrize(
    "channels",
    [
        ChannelSet.of([*np.round(NOMINAL.centres[:11] + 1.5, 1), 380], 1.2),
        ChannelSet.of([*np.round(NOMINAL.centres[:11] - 1.5, 1), 339], 0.9),
    ],
)
def test_the_ends_of_the_ranges_are_accepted_and_every_channel_is_used(tmp_path, channels):
    found = sbuv.retrieve(frame(spectrum(channels)), short_toml(tmp_path, channels=channels))
    assert set(found.flags.values) == {""}
    assert float(abs(found.residual_percent).max()) < 0.3


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        (moved(1, 253.7), "channel 1 is at 253.7 nm, and its range is 250.6 to 253.6 nm"),
        (moved(11, 329.6), "channel 11 is at 329.6 nm, and its range is 329.7 to 332.7 nm"),
        (moved(12, 338.9), "channel 12 is at 338.9 nm, and its range is 339 to 380 nm"),
        (moved(12, 380.1), "channel 12 is at 380.1 nm, and its range is 339 to 380 nm"),
        (moved(3, np.nan), "channel 3 is at nan nm"),
        (ChannelSet(bandpass_nm=0.5), "bandpass_nm is 0.5, and its range is 0.9 to 1.2 nm"),
        (ChannelSet(NOMINAL.wavelengths_nm[:11]), "wavelengths_nm needs 12 values, not 11"),
    ],
)
def test_anything_else_is_refused_with_the_range(tmp_path, read, channels, cause):
    with pytest.raises(InputError, match=cause):
        read(short_toml(tmp_path, channels=channels).read_text())


def test_a_file_with_some_constants_is_a_full_one_that_lacks_the_others(tmp_path, read):
    with pytest.raises(InputError, match="missing required field `radiance_per_count`"):
        read(short_toml(tmp_path, more="x12 = 100").read_text())


def test_a_misspelt_key_is_noted(read, caplog):
    read(f"{HEAD}wavelengths_nm = {[*NOMINAL.wavelengths_nm]}\nbandpass = 1.0\n")
    assert "the key 'bandpass' is ignored" in caplog.text


def test_a_full_file_beyond_the_model_is_still_read_and_the_channel_is_named(read, caplog):
    full = replace(builders.instrument(), wavelengths_nm=moved(6, 295).centres, bandpass_nm=1.0)
    (found,), _ = read(instrument_toml(full))
    assert (found.has_constants, found.bandpass_nm) == (True, 1.0)
    assert "channel 6 is at 295 nm, and its range is 296 to 299 nm, so that" in caplog.text


def test_raw_scans_need_more_than_a_short_file(tmp_path):
    with (path := tmp_path / "scans.csv").open("w", newline="") as file:
        TableWriter(file).write(builders.scans(builders.NEW_MOON))
    with pytest.raises(InputError, match="no instrument file with preflight constants for 'test'"):
        sbuv.run([path, short_toml(tmp_path)], tmp_path / "out")
