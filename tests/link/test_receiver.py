"""WRAN has FER 0.01 at Es/N0 1.3 dB in BPSK, and 4.3 dB in QPSK."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from support.air import BPSK, QPSK, lost, receive, through_air, transmit

import reldec_sdr as rs
from reldec_sdr.channel import impairments as air
from reldec_sdr.channel import interference
from reldec_sdr.kernels import supported_simd_levels
from reldec_sdr.link.file_frames import FileAssembler
from reldec_sdr.modem.pulses import link_pulse
from reldec_sdr.modem.soft_symbols import soft_symbols
from reldec_sdr.storage.sigmf_reader import RecordingReader

FRAME_SAMPLES = 4 * BPSK.symbols


def rng():
    return np.random.default_rng(5)


def wipe_preambles(samples, kept):
    """From the fourth frame on, in every other."""
    hit = samples.copy()
    for start in range(3 * FRAME_SAMPLES, len(samples) - FRAME_SAMPLES, 2 * FRAME_SAMPLES):
        part = slice(start + 24, start + 24 + 4 * BPSK.preamble)
        hit[part] = kept * air.gaussian_noise(4 * BPSK.preamble, 0, rng())
    return hit


AT_THE_RECEIVER = {
    "dc": lambda samples: air.add_tone(samples, 20),
    "tone": lambda samples: air.add_tone(samples, 10, 0.2137 / 4),
    "weak tone": lambda samples: air.add_tone(samples, -5, -0.41 / 4),
    "all three": lambda samples: air.add_clicks(
        air.add_tone(air.add_tone(samples, 20), 10, 0.02), 40, 1e-3, rng()
    ),
    "clicks": lambda samples: air.add_clicks(samples, 40, 3e-3, rng()),
    "mirror": np.conj,
    "loud preambles": lambda samples: wipe_preambles(samples, 10),
    "noise for preambles": lambda samples: wipe_preambles(samples, 2),
    "silent preambles": lambda samples: wipe_preambles(samples, 0),
    "walk": lambda samples: air.walk_phase(samples, 0.06 / 2, rng()),
    "doppler": lambda samples: air.shift(samples, 0, 1e-5 / 16),
}


@pytest.mark.parametrize("name", AT_THE_RECEIVER)
@pytest.mark.parametrize(("frame", "esn0_db"), [(BPSK, 2.3), (QPSK, 5.3)], ids=["bpsk", "qpsk"])
def test_an_impairment_costs_under_a_db(name, frame, esn0_db):
    if "preambles" in name and frame is QPSK:
        frame, esn0_db = BPSK, 20
    bits, samples = transmit(frame, 150)
    assert lost(bits, receive(frame, AT_THE_RECEIVER[name](through_air(samples, esn0_db)))) <= 2


@pytest.mark.parametrize("name", [name for name in AT_THE_RECEIVER if "preambles" not in name])
@pytest.mark.parametrize(
    ("offset", "before", "piece"), [(0.0, 0, 97), (-0.5, 7001, None), (0.31, 30_002, 1000)]
)
def test_a_lone_burst_arrives_whatever_its_offset(name, offset, before, piece):
    bits, samples = transmit(QPSK, 1)
    received = AT_THE_RECEIVER[name](through_air(np.pad(samples, (before, 0)), 7, offset=offset))
    frames = receive(QPSK, received, piece=piece)
    assert np.array_equal(frames.bits, bits)
    assert frames.start == pytest.approx([before + 24], abs=0.5)
    assert frames.mirrored.tolist() == [name == "mirror"]


def test_weak_bursts_each_at_its_own_frequency_are_found_and_measured():
    bits, samples = transmit(BPSK, 200, gap=100)
    offsets, rows = rng().uniform(-0.5, 0.5, 200), np.split(samples[:-48], 200)
    bursts = [
        np.pad(air.shift(row, f / 4), (0, i * 37 % 3000))
        for i, (row, f) in enumerate(zip(rows, offsets, strict=True))
    ]
    frames = receive(BPSK, through_air(np.concatenate(bursts), 2.3, offset=0))
    assert lost(bits, frames) <= 1 and len(frames) == 200
    assert frames.frequency_offset == pytest.approx(offsets, abs=5e-4)
    assert frames.esn0_db.mean() == pytest.approx(2.3, abs=0.1)
    assert np.abs(frames.gain).mean() == pytest.approx(2, rel=0.02)


def test_bursts_of_a_low_rate_code_are_found_where_it_starts_to_work():
    frame = rs.FrameFormat("nr-bg2-z96", "qpsk")
    bits, samples = transmit(frame, 60, gap=12)
    bursts = [np.pad(row, (i * 397 % 2000, 0)) for i, row in enumerate(np.split(samples[:-48], 60))]
    assert lost(bits, receive(frame, through_air(np.concatenate(bursts), -3.4, offset=0.3))) <= 1


def test_a_lone_burst_on_a_sweeping_carrier_arrives():
    # 170 Hz a second at 1,200 baud: overhead, in a low orbit, at 437 MHz.
    bits, samples = transmit(BPSK, 1)
    assert lost(bits, receive(BPSK, through_air(air.shift(samples, 0, -1.2e-4 / 16), 4))) == 0


@pytest.mark.parametrize(("delay", "turns"), [(3, 0.5), (4, 0.1), (6, 0.7), (8, 0.0)])
def test_the_decoders_beliefs_undo_an_echo_even_when_mirrored(delay, turns):
    bits, samples = transmit(QPSK, 40)
    received = through_air(air.add_echo(samples, 0.9 * np.exp(2j * np.pi * turns), delay), 12).conj()
    frames = receive(QPSK, received)
    assert lost(bits, frames) <= 1 and frames.mirrored[frames.valid].all()
    assert delay < 4 or lost(bits, receive(QPSK, received, retries=0)) > 10


def test_bpsk_under_an_echo_in_phase_does_as_well_as_a_linear_equaliser_that_knows_it():
    # That has FER 0.01 at 5.2 dB.
    bits, samples = transmit(BPSK, 200)
    assert lost(bits, receive(BPSK, through_air(air.add_echo(samples, 0.9, 8), 5.4))) <= 2


@pytest.mark.parametrize(
    ("kind", "share", "level_db", "ebn0_db"), [("impulses", 0.03, 15, 2.6), ("bursts", 0.1, 10, 3.1)]
)
def test_the_table_adapts_to_interference(kind, share, level_db, ebn0_db):
    frame = rs.FrameFormat("wifi-648-324")
    bits, samples = transmit(frame, 200)
    hits = getattr(interference, kind)((200, frame.symbols), rng(), share, level_db)
    shaped = signal.upfirdn(2 * link_pulse(4, 0.35), hits.ravel(), 4)
    samples[: len(shaped)] += shaped
    received, receiver = through_air(samples, ebn0_db - 3.01), rs.LinkReceiver(frame)
    assert lost(bits[:-1], receiver.push(received)) <= 4
    assert receiver.demapper.table.weights.tolist() != rs.AdaptiveDemapper(frame).table.weights.tolist()
    assert lost(bits, receive(frame, received, table="gaussian", retries=0)) > 20
    fixed = rs.LinkReceiver(frame, adapt=False)
    fixed.push(received[:50_000])
    assert np.array_equal(fixed.demapper.table.weights, rs.AdaptiveDemapper(frame).table.weights)


@pytest.mark.parametrize(
    ("modulation", "esn0_db"), [("8psk", 10), ("16qam", 12), ("64qam", 17), ("64qam", 70)]
)
@pytest.mark.parametrize("is_repeated", [False, True])
def test_every_modulation_arrives_even_if_one_frame_repeats(modulation, esn0_db, is_repeated):
    frame = rs.FrameFormat("wifi-648-324", modulation)
    bits = frame.code.random_bits(60, rng())[np.arange(60) * (not is_repeated)]
    frames = receive(frame, through_air(rs.LinkTransmitter(frame, amplitude=1).push(bits), esn0_db).conj())
    assert np.array_equal(frames.bits, bits)
    assert min(esn0_db, 35) - 0.5 < frames.esn0_db.mean() < esn0_db + 0.5


@pytest.mark.parametrize("modulation", ["16qam", "64qam"])
@pytest.mark.parametrize("code", ["wran-384-256", "wifi-648-324", "wimax-576-432-a", "ccsds-tc-128-64"])
def test_a_mirrored_qam_frame_is_no_other_codeword(code, modulation):
    frame = rs.FrameFormat(code, modulation)
    bits = frame.code.random_bits(5, rng())
    samples = through_air(rs.LinkTransmitter(frame, amplitude=1).push(bits), 22).conj()
    assert np.array_equal(receive(frame, samples).bits, bits)


@pytest.mark.parametrize("rate", [2, 2.5, 6, 7.3, 32])
def test_any_sample_rate_will_do(rate):
    bits, samples = transmit(BPSK, 20, rate=2)
    resampled = signal.resample_poly(samples, round(10 * rate), 20).astype(np.complex64)
    frames = receive(BPSK, through_air(resampled, 4, rate=rate, offset=0.2), rate=rate, piece=5003)
    assert np.array_equal(frames.bits, bits)
    assert frames.start / rate == pytest.approx(6 + 448 * np.arange(20), abs=0.15)


@pytest.mark.parametrize(("ppm", "drift"), [(-200, 0), (150, 3e-6)])
def test_a_long_frame_follows_the_clock_and_the_carrier(ppm, drift):
    frame = rs.FrameFormat("nr-bg1-z208", "qpsk")
    bits, samples = transmit(frame, 3)
    stretched = signal.resample(samples, round(len(samples) * (1 + ppm * 1e-6))).astype(np.complex64)
    frames = receive(frame, air.shift(through_air(stretched, 0), 0, drift / 16))
    assert np.array_equal(frames.bits, bits)
    assert frames.esn0_db == pytest.approx([0] * 3, abs=1)


@pytest.mark.parametrize(("piece", "scale"), [(61, 1e-12), (None, 1e12)])
def test_lost_samples_cost_only_their_frame_at_any_gain(piece, scale):
    bits, samples = transmit(BPSK, 8)
    frames = receive(BPSK, scale * np.delete(through_air(samples, 15), slice(6000, 6803)), piece=piece)
    assert np.array_equal(frames.bits[frames.valid], np.delete(bits, 3, axis=0))


def test_a_frame_that_comes_early_does_not_wait_for_its_turn():
    bits, slow = transmit(BPSK, 3, gap=300)
    last_bits, last = transmit(BPSK, 1, gap=32, seed=9)
    frames = rs.LinkReceiver(BPSK).push(through_air(np.r_[slow[: -4 * 290], last[:-48]], 10))
    assert np.array_equal(frames.bits, np.r_[bits, last_bits])


def test_tones_that_come_and_go_cost_few_frames_and_are_forgotten():
    bits, samples = transmit(BPSK, 300)
    received, middle = through_air(samples, 4), slice(100_000, 200_000)
    received[middle] = air.add_tone(received[middle], 10, 0.03)
    receiver = rs.LinkReceiver(BPSK)
    assert lost(bits[:-1], receiver.push(received)) <= 3
    assert receiver.finder.front_end.tones == []


@pytest.mark.parametrize("apart", [0.003, 0.011])
def test_a_tone_beside_the_dc_spike_is_cancelled_with_it(apart):
    bits, samples = transmit(BPSK, 150)
    received = air.add_tone(air.add_tone(through_air(samples, 2.3), 20), 10, apart / 4)
    assert lost(bits, receive(BPSK, received)) <= 3


def test_a_tone_that_starts_beside_the_dc_spike_is_soon_told_from_it():
    bits, samples = transmit(BPSK, 40)
    received = air.add_tone(through_air(samples, 4), 20)
    received[10_000:] = air.add_tone(received[10_000:], 10, 0.003 / 4)
    assert lost(bits[20:], receive(BPSK, received, retries=0)) == 0


def test_rubbish_holds_no_frame_and_takes_no_memory():
    noise = air.gaussian_noise(1_000_000, 0, rng())
    rubbish = [
        noise,
        np.zeros(50_000),
        np.ones(50_000),
        np.full(50, np.nan),
        [1e38, np.inf],
        1e14 * noise[:9000],
    ]
    receiver = rs.LinkReceiver(BPSK)
    assert sum(len(receiver.push(part)) for part in [*rubbish, [], np.zeros(50_000), np.zeros(10)]) == 0
    assert len(receiver.finder.front_end.samples) < 20_000
    bits, samples = transmit(BPSK, 3, gap=32)
    assert np.array_equal(receiver.push(samples).bits, bits)


def test_a_strong_neighbour_does_not_hide_a_burst():
    bits, samples = transmit(BPSK, 1)
    neighbour = 10 * air.shift(transmit(QPSK, 20, seed=3)[1], 1.5 / 4)
    neighbour[9000 : 9000 + len(samples)] += samples
    assert np.array_equal(receive(BPSK, through_air(neighbour, 5)).bits, bits)


def test_every_instruction_set_gives_the_same_symbols(monkeypatch):
    samples = AT_THE_RECEIVER["all three"](through_air(transmit(QPSK, 8, rate=6)[1], 8, rate=6))
    found = []
    for level in supported_simd_levels():
        monkeypatch.setenv("RELDEC_SIMD", level)
        found.append(receive(QPSK, samples, rate=6).symbols)
    assert len(found[0]) == 8 and all(np.array_equal(found[0], each) for each in found)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam", "64qam"])
def test_soft_symbols_are_the_mean_and_variance_of_those_that_may_have_been_sent(modulation):
    frame, random = rs.FrameFormat("wran-384-256", modulation), rng()
    llr = 2 * random.standard_normal((1, 384), np.float32)
    drawn = frame.build(random.random((3000, 384)) < 1 / (1 + np.exp(llr)))
    mean, variance = soft_symbols(frame, llr)
    assert mean[0] == pytest.approx(drawn.mean(axis=0), abs=0.1)
    assert variance[0] == pytest.approx(drawn.var(axis=0), abs=0.1)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_a_recording_of_the_first_release_decodes(modulation):
    recording = RecordingReader(Path(__file__).with_name("data") / f"first_release_{modulation}")
    frame = rs.FrameFormat("wran-384-256", modulation)
    frames = receive(frame, recording.read(0, recording.samples), rate=2)
    assert FileAssembler(frame.code).add(frames.bits) == b"Sent by the first release."


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_frequency_offset": 0.6}, "max_frequency_offset"),
        ({"samples_per_symbol": 1}, "samples_per_symbol"),
        ({"retries": -1}, "retries"),
        ({"decoder": rs.Decoder("ab-500")}, "Decoder of wran"),
        ({"frame": rs.FrameFormat("wran-384-256", preamble=0, pilots=64)}, "preamble of 16"),
    ],
)
def test_a_wrong_argument_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        rs.LinkReceiver(**{"frame": BPSK, **options})
