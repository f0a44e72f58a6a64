"""What the link's receiver heard before, and the pieces that it came in, cost no frame and hide no loss."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from support.air import BPSK, QPSK, lost

import reldec_sdr as rs
from reldec_sdr.channel import impairments as air
from reldec_sdr.link.equaliser import Equaliser
from reldec_sdr.link.frame_finder import FilteredFrameFinder
from reldec_sdr.modem.pulses import link_pulse

FORMATS = {"bpsk": BPSK, "qpsk": QPSK, "16qam": rs.FrameFormat("wran-384-256", "16qam")}
THRESHOLD_DB = {"bpsk": 1.3, "qpsk": 4.3, "16qam": 10.2}  # the Es/N0 of FER 0.01
NOISE_DB = 10 * np.log10(4)  # at which a signal of power 1 has an Es/N0 of 0 dB
NOTCH_RINGS = 4 * 50  # samples after a tone stops, in which its notch can still hide a preamble
EVENTS = ["noise", "weak", "marginal", "tone", "fade", "drop", "cut off", "mirrored", "loud", "echo", "hits"]

modulations, seeds, gaps = (
    st.sampled_from(list(FORMATS)),
    st.integers(0, 2**32),
    st.sampled_from([0, 32, 100]),
)
histories = st.lists(st.tuples(st.sampled_from(EVENTS), st.integers(1, 12)), min_size=1, max_size=4)
piece_sizes = st.lists(st.sampled_from([1, 61, 500, 1000, 4096, 9001]), max_size=3).map(lambda s: [*s, 777])


def send(frame, count, esn0_db, rng, gap=0):
    """Random bits, and their samples without noise. The first frame's first pulse peaks at sample 24."""
    bits = frame.code.random_bits(count, rng)
    transmitter = rs.LinkTransmitter(frame, gap=gap, amplitude=10 ** (esn0_db / 20))
    return bits, np.concatenate([transmitter.push(bits), transmitter.flush()])


def with_noise(samples, rng):
    return (samples + air.gaussian_noise(len(samples), NOISE_DB, rng)).astype(np.complex64)


def event(kind, count, frame, rng):
    """About `count` frames' time of one kind, without the receiver's own noise."""
    over_db = {"weak": rng.uniform(-8, -2), "marginal": -1, "loud": 40, "hits": 2}.get(kind, 6)
    samples = send(frame, count, THRESHOLD_DB[frame.modulation] + over_db, rng, rng.choice([0, 32]))[1]
    samples = air.shift(samples, rng.choice([0.01, rng.uniform(-0.5, 0.5)]) / 4)
    first, stop = np.sort(rng.integers(0, len(samples), 2))
    if kind == "noise":
        return air.gaussian_noise(len(samples), rng.uniform(-10, 40), rng)
    if kind == "tone":
        samples[first:] = air.add_tone(samples[first:], rng.uniform(10, 30), rng.uniform(-0.1, 0.1))
        return np.pad(samples, (0, NOTCH_RINGS))
    if kind == "fade":
        samples[first:stop] *= rng.choice([0, 0.1, 0.3])
    elif kind == "drop":
        return np.delete(samples, slice(first, stop))
    elif kind == "cut off":
        return samples[: -rng.integers(100, 4 * frame.symbols)]
    elif kind == "mirrored":
        return samples.conj()
    elif kind == "echo":
        return air.add_echo(samples, 0.9j, 4)
    elif kind == "hits":
        hits = air.gaussian_noise(len(samples), 20 + THRESHOLD_DB[frame.modulation], rng)
        return samples + hits * (rng.random(len(samples)) < 0.01).repeat(8)[: len(samples)]
    return samples


def heard(history, frame, rng):
    return with_noise(np.concatenate([event(kind, count, frame, rng) for kind, count in history]), rng)


def pieces_of(samples, sizes):
    ends = itertools.takewhile(lambda end: end < len(samples), itertools.accumulate(itertools.cycle(sizes)))
    return np.split(samples, list(ends))


def receive(receiver, *pieces):
    return rs.ReceivedFrames.join([*map(receiver.push, pieces), receiver.flush()])


@given(modulations, histories, seeds, st.booleans(), st.booleans(), st.sampled_from([0.0, 0.99]))
@example("qpsk", [("weak", 70)], 0, True, False, 0.0)
@example("qpsk", [("echo", 9)], 0, True, True, 0.0)
@example("16qam", [("loud", 9), ("noise", 2), ("loud", 3)], 0, False, False, 0.99)
def test_no_history_costs_a_frame_that_has_room_to_spare(
    modulation, history, seed, has_echo, is_mirrored, smoothing
):
    frame, rng = FORMATS[modulation], np.random.default_rng(seed)
    bits, burst = send(frame, 2, THRESHOLD_DB[modulation] + (10 if has_echo else 3), rng)
    burst = air.shift(air.add_echo(burst, 0.7j, 4) if has_echo else burst, rng.uniform(-0.3, 0.3) / 4)
    burst = np.pad(burst.conj() if is_mirrored else burst, (rng.choice([0, 50, 3000]), 0))
    noise = with_noise(np.zeros(len(burst)), rng)
    with_3_db_less = receive(rs.LinkReceiver(frame), burst + noise * 2**0.5)
    with_room = bits[[not lost([row], with_3_db_less) for row in bits]]
    used = rs.LinkReceiver(frame, smoothing=smoothing)
    assert lost(with_room, receive(used, heard(history, frame, rng), burst + noise)) == 0


@pytest.mark.parametrize("pilot_periods", [1, -2, 7])
def test_a_sender_that_takes_over_in_step_is_not_locked_at_an_alias_of_its_pilots(pilot_periods):
    rng = np.random.default_rng(0)
    earlier, (bits, later) = send(BPSK, 4, 20, rng)[1], send(BPSK, 4, 20, rng)
    samples = np.r_[earlier[:-24], air.shift(later, pilot_periods / 13 / 4)[24:]]
    assert lost(bits, receive(rs.LinkReceiver(BPSK), with_noise(air.shift(samples, -0.2 / 4), rng))) == 0


def test_a_weak_frame_is_found_inside_a_strong_one_that_was_cut_off():
    frame, rng = rs.FrameFormat("nr-bg2-z96", "qpsk"), np.random.default_rng(0)
    earlier, (bits, later) = send(frame, 1, 10, rng)[1], send(frame, 1, 0, rng)
    assert lost(bits, receive(rs.LinkReceiver(frame), with_noise(np.r_[earlier[:-2000], later], rng))) == 0


def test_a_fade_within_a_qam_frame_makes_no_wrong_frame_valid():
    frame, rng = FORMATS["16qam"], np.random.default_rng(0)
    bits, samples = send(frame, 100, 16, rng, 32)
    for row in samples[:-48].reshape(100, -1):
        row[rng.integers(520, 640) :] = 0
    frames = receive(rs.LinkReceiver(frame), with_noise(samples, rng))
    assert frames.valid.sum() > 20 and np.array_equal(frames.bits[frames.valid], bits[frames.valid])


def test_hopeless_frames_get_few_rounds_of_the_equaliser(monkeypatch):
    rounds, equalise, rng = [], Equaliser.equalise, np.random.default_rng(0)

    def counted(self, beliefs, extrinsic):
        rounds.append(len(beliefs.mean))
        return equalise(self, beliefs, extrinsic)

    monkeypatch.setattr(Equaliser, "equalise", counted)
    frames = receive(rs.LinkReceiver(QPSK), with_noise(send(QPSK, 100, -1, rng)[1], rng))
    assert len(frames) > 90 and not frames.valid.any() and sum(rounds) < 3 * 100  # of 11 a frame


@given(modulations, histories, seeds, piece_sizes)
@example("qpsk", [("hits", 30), ("marginal", 20), ("mirrored", 2), ("marginal", 20)], 0, [1000])
def test_the_size_of_the_pieces_changes_nothing(modulation, history, seed, sizes):
    frame = FORMATS[modulation]
    samples, receivers = (
        heard(history, frame, np.random.default_rng(seed)),
        [rs.LinkReceiver(frame) for _ in "ab"],
    )
    whole, cut = receive(receivers[0], samples), receive(receivers[1], *pieces_of(samples, sizes))
    for name in ("start", "valid", "bits", "rescued", "mirrored"):
        assert np.array_equal(getattr(whole, name), getattr(cut, name)), name
    assert np.array_equal(*(each.demapper.table.weights for each in receivers))
    assert receivers[0].lost_frames == receivers[1].lost_frames


def synchronised(finder, samples, sizes):
    """Behind a matched filter that decimates to two samples a symbol."""
    filtered = np.convolve(np.pad(samples, (0, 4000)), link_pulse(4, 0.35))[::2]
    return [frame for piece in pieces_of(filtered, sizes) for frame in finder.push(piece)]


@given(histories, seeds, piece_sizes)
def test_the_synchroniser_minds_neither_history_nor_pieces(history, seed, sizes):
    rng = np.random.default_rng(seed)
    before = heard(history, QPSK, rng)
    samples = np.r_[before, with_noise(send(QPSK, 2, 8, rng)[1], rng)]
    whole, cut = (synchronised(FilteredFrameFinder(QPSK), samples, each) for each in ([len(samples)], sizes))
    assert [frame.start for frame in whole] == [frame.start for frame in cut]
    assert np.array_equal([frame.symbols for frame in whole], [frame.symbols for frame in cut])
    starts = (len(before) + 48) / 2 + 2 * QPSK.symbols * np.arange(2)
    assert [frame.start for frame in whole[-2:]] == pytest.approx(starts, abs=0.5)


def losses_in_a_run(history, modulation, seed, gap, count, damage):
    """The frames lost and those reported, of `count` that `damage` acts on, in a run after a history."""
    frame, rng, lead = FORMATS[modulation], np.random.default_rng(seed), 10
    receiver, period = rs.LinkReceiver(frame), 4 * (frame.symbols + gap)
    bits, samples = send(frame, lead + count, THRESHOLD_DB[modulation] + 6, rng, gap)
    receiver.push(np.r_[heard(history, frame, rng), with_noise(samples[: lead * period], rng)])
    before = receiver.lost_frames
    frames = receive(receiver, with_noise(damage(samples[lead * period :], period), rng))
    return lost(bits[lead:], frames), receiver.lost_frames - before


@given(
    modulations, histories, seeds, gaps, st.floats(0.1, 1), st.floats(0.1, 20), st.sampled_from([0, 0.1, 0.3])
)
def test_every_frame_lost_to_a_fade_is_counted(modulation, history, seed, gap, start, periods, depth):
    def fade(samples, period):
        samples[int(start * period) : int((start + periods) * period)] *= depth
        return samples

    missed, reported = losses_in_a_run(history, modulation, seed, gap, int(periods) + 4, fade)
    assert reported == missed


@given(modulations, histories, seeds, gaps, st.floats(0.2, 0.8), st.floats(0.2, 0.8), st.integers(1, 5))
def test_frames_cut_by_dropped_samples_are_reported(modulation, history, seed, gap, head, tail, frames_on):
    assume(abs(head - tail) > 0.05)  # the loss of exactly whole frames leaves no trace

    def drop(samples, period):
        length = period - 4 * gap
        return np.delete(
            samples, slice(24 + int(head * length), 24 + frames_on * period + int(tail * length))
        )

    missed, reported = losses_in_a_run(history, modulation, seed, gap, 8, drop)
    assert missed <= frames_on + 1 and min(missed, 1) <= reported <= 2


@given(modulations, seeds, gaps, st.lists(st.integers(1, 5), min_size=2, max_size=6))
def test_silence_between_bursts_is_no_loss(modulation, seed, gap, counts):
    frame, rng = FORMATS[modulation], np.random.default_rng(seed)
    bursts = [send(frame, count, THRESHOLD_DB[modulation] + 4, rng, gap)[1][:-48] for count in counts]
    period = 4 * (frame.symbols + gap)
    # A pause of whole periods is all that a deep fade leaves too.
    pauses = period * rng.choice([0, 1, 9], len(counts)) + rng.integers(50, period - 50, len(counts))
    samples = np.concatenate([np.pad(burst, (0, pause)) for burst, pause in zip(bursts, pauses, strict=True)])
    receiver = rs.LinkReceiver(frame)
    receive(receiver, with_noise(samples, rng))
    assert (receiver.valid_frames, receiver.lost_frames) == (sum(counts), 0)


def test_the_synchroniser_counts_the_frames_that_faded():
    rng, finder = np.random.default_rng(0), FilteredFrameFinder(QPSK)
    samples = send(QPSK, 12, 10, rng)[1]
    samples[24 + 4 * 1024 : 24 + 9 * 1024] = 0
    assert (len(synchronised(finder, with_noise(samples, rng), [4096])), finder.missing.count) == (7, 5)
