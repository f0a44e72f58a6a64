"""The kernels of the DVB-S2 receiver against NumPy."""

import numpy as np
import pytest
from scipy import special

from reldec_sdr.channel.impairments import gaussian_noise
from reldec_sdr.dvb.framing import Header, symbol_kernel
from reldec_sdr.dvb.sequences import header_symbols
from reldec_sdr.kernels.signal.demodulation import ORDERS, PLANE, RADII, PhaseKernel
from reldec_sdr.modem.pulses import root_raised_cosine

BLOCKS = 40


def noise(count, seed=0):
    return gaussian_noise(count, 0, np.random.default_rng(seed))


def rows(values):
    padded = np.pad(values, (0, PLANE - len(values)))
    return np.array([padded.real, padded.imag], np.float32)


@pytest.mark.parametrize("first", [-30, 0, 401])
def test_filtering_and_picking_are_the_plain_sum(first):
    samples, kernel = noise(1900), symbol_kernel(0.35)
    level = kernel.filter(samples, first, 900, 0.08, True)
    re, im = kernel.pick(7.3, 1.0001, 880)[:, :880]
    times = (np.arange(len(samples)) - first) / 2
    pulses = root_raised_cosine(times - (7.3 + 1.0001 * np.arange(880))[:, None], 0.35) / 2
    expected = pulses @ (samples.conj() / level * np.exp(-2j * np.pi * 0.08 * times))
    assert np.std(re + 1j * im - expected) < 0.03 * np.std(expected)


def test_all_256_headers_are_read_with_their_frequency():
    kernel = symbol_kernel(0.35)
    for code in range(256):
        sent = header_symbols(code) * np.exp(2j * np.pi * (0.002 * np.arange(90) + code / 7))
        header = Header(*kernel.read_header(rows(sent + noise(90, code) / 4), 0))
        assert header.code == code and header.frequency == pytest.approx(0.002, abs=6e-4)


def test_weak_headers_that_are_due_are_not_taken_for_others():
    kernel, symbols = symbol_kernel(0.35), rows(np.zeros(0, np.complex64))
    received = header_symbols(5) + noise(90 * 3000).reshape(-1, 90) * 10 ** (4 / 20)
    wrong = 0
    for symbols[0, :90], symbols[1, :90] in zip(received.real, received.imag, strict=True):
        wrong += Header(*kernel.read_header(symbols, 0)).code != 5
    assert wrong <= 3


def loaded(symbols):
    kernel = PhaseKernel()
    return kernel, kernel.load(rows(symbols * 1j), rows(np.full(len(symbols), 1j)), BLOCKS)


@pytest.mark.parametrize("used", [[1], [2], [1, 3, 4], [1, 2]])
def test_harmonics_are_the_plain_sums(used):
    symbols, weights = noise(32 * BLOCKS), np.zeros((len(ORDERS), len(RADII)), np.float32)
    weights[[0, *used]] = np.sin(np.outer(np.arange(1, len(used) + 2), RADII))
    is_known = (np.arange(PLANE) % 500 < 36).astype(np.float32)
    kernel, power = loaded(symbols)
    assert power == pytest.approx((np.abs(symbols) ** 2).reshape(BLOCKS, 32).mean(axis=1), rel=1e-5)
    harmonics = kernel.weigh(is_known, 0.5, weights)
    radius = np.abs(np.abs(symbols)[:, None] / 2 - RADII).argmin(axis=1)
    for row, order in enumerate(ORDERS):
        terms = weights[row, radius] * np.exp(1j * order * np.angle(symbols))
        sums = (terms * (is_known[: len(symbols)] == (row == 0))).reshape(BLOCKS, 32).sum(axis=1)
        assert harmonics[row, 0, :BLOCKS] + 1j * harmonics[row, 1, :BLOCKS] == pytest.approx(sums, abs=0.06)


@pytest.mark.parametrize("walk", [1e-5, 1e-4])
def test_the_carrier_is_that_of_a_dense_solution(walk):
    rng, kernel = np.random.default_rng(1), loaded(noise(32 * BLOCKS))[0]
    steps, turn = np.arange(BLOCKS), 2 * np.pi * 32 * 1e-3
    measured = 1 + np.cumsum(rng.normal(0, (32 * walk) ** 0.5, BLOCKS)) + rng.normal(0, 0.1, BLOCKS)
    harmonics = np.zeros_like(
        kernel.weigh(np.zeros(PLANE, np.float32), 1, np.zeros((5, len(RADII)), np.float32))
    )
    harmonics[0, :, :BLOCKS] = 100 * np.cos(measured + turn * steps), 100 * np.sin(measured + turn * steps)
    evidence, phases = kernel.follow(harmonics, (1e-3, 1e-20, walk, walk))

    differences = np.diff(np.eye(BLOCKS), axis=0)
    smooth = np.linalg.solve(100 * np.eye(BLOCKS) + differences.T @ differences / (32 * walk), 100 * measured)
    assert 2 * np.pi * (phases - np.rint(phases[0])) == pytest.approx(smooth + turn * steps, abs=2e-3)
    grid = np.arange(720) * np.pi / 360
    moves = special.softmax((np.cos(grid - grid[:, None]) - 1) / (32 * walk), axis=0)
    chances = np.full(720, 1 / 720)
    for phase in measured:
        chances = moves @ chances * np.exp(100 * (np.cos(grid - phase) - 1))
    assert evidence == pytest.approx(np.log(chances.sum()) + 100 * BLOCKS, abs=2)


def test_derotating_and_comparing_are_plain():
    symbols, points = noise(32 * BLOCKS), noise(256, 1)
    kernel, labels = loaded(symbols)[0], np.random.default_rng(2).integers(0, 256, len(symbols), np.uint8)
    turns = 0.2 + 0.004 * np.arange(len(symbols))
    derotated = kernel.derotate(turns.reshape(BLOCKS, 32).mean(axis=1).astype(np.float32), 2)
    assert derotated == pytest.approx(2 * symbols * np.exp(-2j * np.pi * turns), abs=3e-3)
    re, im, energy = kernel.compare(labels, np.array([points.real, points.imag]))
    sent = points[labels].reshape(BLOCKS, 32)
    assert re + 1j * im == pytest.approx((symbols.reshape(BLOCKS, 32) * sent.conj()).sum(axis=1), abs=1e-4)
    assert energy == pytest.approx((np.abs(sent) ** 2).sum(axis=1), rel=1e-5)
