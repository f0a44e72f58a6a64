"""What the DVB-S2 receiver promises whatever it has heard before."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.dvb_air import LEAD, mode_of, numbers_of, receive, shape, stream_of, through_air

from reldec_sdr.channel import impairments, interference

MODE = mode_of("qpsk 3/4", "short")
FRAME = 2 * MODE.symbols
PACKETS, FRAMES = stream_of([MODE] * 24)
CLEAN = shape(FRAMES)[2 * LEAD : -2 * LEAD]
OTHER = shape(stream_of([mode_of("8psk 2/3", "short", pilots=False)] * 18, seed=1)[1])
GOOD_DB = MODE.threshold_db + 3


def heard(kind, count, seed):
    """So many samples of one kind of history."""
    rng = np.random.default_rng(seed)
    clean, offset = CLEAN[rng.integers(FRAME) :][:count], rng.uniform(-0.1, 0.1)
    signal = through_air(clean, GOOD_DB, offset=offset, seed=seed)
    return {
        "frames": lambda: signal,
        "noise": lambda: impairments.gaussian_noise(count, rng.uniform(-30, 30), rng),
        "silence": lambda: np.zeros(count),
        "weak frames": lambda: through_air(clean, MODE.threshold_db - rng.uniform(0, 3), seed=seed),
        "tone": lambda: impairments.add_tone(signal, rng.uniform(-10, 25), rng.uniform(-0.4, 0.4)),
        "fade": lambda: through_air(clean * np.geomspace(1, 0.05, count), GOOD_DB, seed=seed),
        "impulses": lambda: signal + interference.impulses((1, count), rng, 0.05, 10)[0],
        "another sender": lambda: 100 * through_air(OTHER[:count], 12, offset=offset, seed=seed).conj(),
    }[kind]().astype(np.complex64)


KINDS = ["frames", "noise", "silence", "weak frames", "tone", "fade", "impulses", "another sender"]
LENGTHS = st.sampled_from([777, FRAME, 2 * FRAME + 5001, 7 * FRAME])
# Each stretch starts anywhere in a frame, so samples are missing between any two.
HISTORIES = st.lists(
    st.builds(heard, st.sampled_from(KINDS), LENGTHS, st.integers(0, 999)), min_size=1, max_size=3
).map(np.concatenate)


@given(HISTORIES, st.integers(0, 999))
def test_frames_with_room_to_spare_decode_after_any_history(history, seed):
    offset = np.random.default_rng(seed).uniform(-0.1, 0.1)
    burst = through_air(shape(FRAMES[20:23]), GOOD_DB, offset=offset, seed=seed)
    expected = [frame.data for frame in receive(burst)[1].frames if frame.valid]
    frames = receive(np.r_[history, burst])[1].frames
    assert len(expected) == 3 and [frame.data for frame in frames if frame.valid][-3:] == expected


def test_retries_are_not_withheld_after_many_failures():
    failing = through_air(np.tile(CLEAN, 2), MODE.threshold_db - 0.7)
    hits = interference.impulses((2, MODE.symbols), np.random.default_rng(0), 0.03, 15)
    burst = through_air(shape(FRAMES[:2] + hits), GOOD_DB)
    assert [frame.valid for frame in receive(np.r_[failing, burst])[1].frames[-3:]] == [False, True, True]


@given(HISTORIES, st.sampled_from([1009, 4096, 30_011]), st.sampled_from([2, 2.0001]))
def test_the_size_of_the_pieces_changes_nothing(history, piece, rate):
    def outcome(piece):
        receiver, (packets, frames) = receive(history, rate, piece=piece)
        found = [(frame.start, frame.data, frame.iterations, frame.symbols.tobytes()) for frame in frames]
        return receiver.status, packets.tobytes(), found

    assert outcome(piece) == outcome(len(history))


@pytest.mark.parametrize("start", [60_000, 290_000])
@pytest.mark.parametrize("level_db", [0, 15])
def test_a_tone_that_starts_after_the_lock_costs_one_frame_at_most(start, level_db):
    samples = through_air(CLEAN, GOOD_DB)
    samples[start:] = impairments.add_tone(samples[start:], level_db, 0.03)
    assert receive(samples, piece=4096)[0].status.valid_frames >= 23


def damaged(kind, first, count, seed):
    samples, stretch = through_air(CLEAN[: 14 * FRAME], GOOD_DB, seed=seed), slice(first, first + count)
    if kind == "dropped":
        return np.delete(samples, stretch)
    if kind == "jammed":
        samples[stretch] += heard("noise", len(samples[stretch]), seed)
    elif kind == "tone":
        samples[stretch] = impairments.add_tone(samples[stretch], 20, 0.1)
    elif kind == "retuned":
        samples[stretch] = impairments.shift(samples[stretch], 0.2)
    else:
        samples[stretch] -= through_air(CLEAN[: 14 * FRAME], 99)[stretch] * (1 if kind == "faded" else 0.5)
    return samples


@given(
    st.sampled_from(["dropped", "jammed", "tone", "retuned", "faded", "weakened"]),
    st.integers(2 * FRAME, 5 * FRAME),
    st.sampled_from([2, 777, FRAME // 2, FRAME, 3 * FRAME, 5 * FRAME + 99, 14 * FRAME]),
    st.integers(0, 999),
)
def test_no_loss_goes_unreported(kind, first, count, seed):
    samples, notes = damaged(kind, first, count, seed), []
    receiver, (packets, _) = receive(samples, report=notes.append)
    status, numbers = receiver.status, numbers_of(packets)
    assert np.array_equal(packets, PACKETS[numbers])
    if (np.diff(numbers) != 1).any():
        assert status.lost_frames
    unreported = len(samples) // FRAME - status.valid_frames - status.lost_frames
    assert unreported <= 0 or any(note.startswith("no frame was found after") for note in notes)
    assert status.valid_frames + status.lost_frames <= 14


def test_a_signal_that_stays_after_the_lock_is_lost_counts_and_one_that_ends_does_not():
    lost, notes = CLEAN.copy(), []
    lost[10 * FRAME :] = shape([1j ** np.random.default_rng(0).integers(0, 4, 7 * FRAME)])[: 14 * FRAME]
    status = receive(through_air(lost, GOOD_DB))[0].status
    assert (status.valid_frames, status.lost_frames) == (10, 14)
    lost[10 * FRAME :] = 0
    status = receive(through_air(lost, GOOD_DB), report=notes.append)[0].status
    assert (status.valid_frames, status.lost_frames) == (10, 0)
    assert notes == [f"no frame was found after sample {10 * FRAME:,}; there was room for 14 more"]
