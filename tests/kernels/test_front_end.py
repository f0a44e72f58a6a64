"""The front end's kernels against NumPy, and under other compilers."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.air import BPSK, through_air, transmit

from reldec_sdr.channel.impairments import add_tone
from reldec_sdr.kernels.signal import front_end
from reldec_sdr.link.frame_finder import FrameFinder
from reldec_sdr.modem.front_end import FrontEnd
from reldec_sdr.modem.pulses import root_raised_cosine


@pytest.mark.compilers
@pytest.mark.parametrize("compiler", ["gcc", "clang", "aarch64-linux-gnu-gcc"])
def test_each_compiler_takes_the_kernels(compiler, tmp_path):
    if not shutil.which(compiler):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{compiler} is not installed")
    sources = sorted(Path(front_end.__file__).parent.glob("*.c"))
    command = [compiler, "-O1", "-Wall", "-Werror", "-Wno-psabi", "-c", *sources]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and len(list(tmp_path.glob("*.o"))) == 2, done.stderr


@pytest.mark.parametrize("made", [2, 4])
@pytest.mark.parametrize("rate", [2, 3.3, 4, 6, 31.25])
def test_resampling_keeps_the_level_and_the_time_of_a_sweep(rate, made):
    def sweep(symbols):
        return np.exp(2j * np.pi * (-0.6 + 0.6 * symbols / 200) * symbols)

    stream, samples = FrontEnd(rate, 64, made), sweep(np.arange(int(200 * rate)) / rate)
    for piece in np.array_split(samples, 17):
        stream.push(piece, 0)
    assert len(stream.samples) > 175 * made
    assert np.abs(stream.samples - sweep(np.arange(len(stream.samples)) / made))[60:].max() < 0.02


def test_only_clicks_are_blanked():
    samples = through_air(np.r_[np.zeros(500), 100 * transmit(BPSK, 1)[1]].astype(np.complex64)[:900], 6)
    hit, stream = samples.copy(), FrontEnd(4, 64)
    hit[[200, 700, 701]] = 100, 1e4, np.nan
    stream.push(hit, 0)
    assert np.flatnonzero(stream.samples != samples[: len(stream.samples)]).tolist() == [200, 700, 701]
    assert np.abs(stream.samples).max() < 200


def test_the_matched_filter_is_the_plain_sum():
    samples, finder = (
        through_air(np.pad(transmit(BPSK, 1)[1], 200), 10, offset=0.3),
        FrameFinder(BPSK, 4, 0.35, 0.5),
    )
    fixes, _ = finder.push(samples)
    fixes["clock"], fixes["stop"] = 1, len(samples)
    times = (np.arange(len(samples)) - fixes["start"]) / 4
    distances = times - np.arange(-8, 456, 0.5)[:, None]
    pulses = root_raised_cosine(distances, 0.35) * (np.abs(distances) <= 6.125) / 2
    expected = pulses @ (samples * np.exp(-2j * np.pi * fixes["frequency"] * times)) / fixes["gain"]
    assert np.abs(finder.oversample(fixes)[0] - expected).max() < 0.02


@pytest.mark.parametrize("rate", [4, 3.3, 6])
def test_the_samples_are_the_same_for_any_pieces(rate):
    samples = through_air(transmit(BPSK, 40)[1], 6) + 3
    samples[20_000:50_000] = add_tone(samples[20_000:50_000], 10, 0.03)
    samples[33_000:] = add_tone(samples[33_000:], -8, -0.1)
    streams = [FrontEnd(rate, 448) for _ in range(3)]
    for stream, count in zip(streams, (1, 13, 301), strict=True):
        for piece in np.array_split(samples, count):
            stream.push(piece, 0)
    assert len(streams[0].tones) >= 2
    assert all(np.array_equal(stream.samples, streams[0].samples) for stream in streams[1:])
