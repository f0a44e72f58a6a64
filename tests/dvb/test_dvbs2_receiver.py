import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import dvb_air as air
from support.dvb_air import LEAD, mode_of, numbers_of, receive, shape, stream_of, through_air

import reldec_sdr as rs
from reldec_sdr.channel import impairments, interference
from reldec_sdr.channel.phase_noise import CONSUMER_LNB, add_phase_noise
from reldec_sdr.dvb import acquisition
from reldec_sdr.dvb.frame_decoding import Dvbs2FrameDecoder
from reldec_sdr.kernels import supported_simd_levels

QPSK, PSK8 = mode_of("qpsk 1/2", "short"), mode_of("8psk 2/3", "short", pilots=False)
PACKETS, FRAMES = stream_of([QPSK] * 12)
CLEAN = shape(FRAMES)
NOISY = through_air(CLEAN, 2)
FRAME = 2 * QPSK.symbols


def rng():
    return np.random.default_rng(5)


def test_it_reports_what_the_channel_did():
    receiver, (packets, frames) = receive(NOISY)
    status = receiver.status
    assert np.array_equal(packets, PACKETS)
    assert (status.locked, status.mode, status.valid_frames, status.lost_frames) == (True, QPSK, 12, 0)
    assert [frame.start for frame in frames] == pytest.approx(2 * LEAD + FRAME * np.arange(12), abs=0.1)
    assert [frame.esn0_db for frame in frames] == pytest.approx([2] * 12, abs=0.2)
    assert status.frequency_offset == pytest.approx(0.03, abs=1e-5) and 3 < status.iterations < 20
    assert "+30,00" in status.describe(1e6) or "+29,99" in status.describe(1e6)


@pytest.mark.parametrize(
    ("name", "pilots", "margin"),
    [("qpsk 1/4", True, 0.3), ("qpsk 1/2", False, 0.5), ("8psk 3/5", True, 0.3), ("32apsk 9/10", True, 0.3)],
)
def test_normal_frames_come_through_near_the_threshold(name, pilots, margin):
    mode = mode_of(name, pilots=pilots)
    packets, frames = stream_of([mode] * 6)
    _, received = receive(through_air(shape(frames, 2.00008, 0.2), mode.threshold_db + margin), 2, 0.2)
    assert len(received.packets) > len(packets) / 2
    assert np.array_equal(received.packets, packets[-len(received.packets) :])


def test_modes_may_change_with_each_frame_among_dummy_frames():
    modes = [
        None,
        QPSK,
        PSK8,
        None,
        None,
        mode_of("32apsk 3/4"),
        mode_of("16apsk 4/5", "short"),
        None,
        QPSK,
        None,
    ]
    packets, frames = stream_of(modes * 2)
    receiver, received = receive(through_air(shape(frames), 15))
    assert np.array_equal(received.packets, packets)
    assert [frame.mode for frame in received.frames] == list(filter(None, modes * 2))
    assert (receiver.status.dummy_frames, receiver.status.lost_frames) == (10, 0)


@pytest.mark.parametrize(
    "change",
    [
        lambda y: y * np.float32(1e-12),
        lambda y: y * np.float32(1e12),
        lambda y: y * np.geomspace(1, 30, len(y), dtype=np.float32),
        lambda y: y.imag + 1j * y.real,
        lambda y: impairments.shift(y, 0.07 / 2),
        lambda y: impairments.shift(y, -0.13 / 2),
        lambda y: impairments.shift(y, 0, 500 / 2e6**2),
        lambda y: impairments.add_tone(y, 20),
        lambda y: impairments.add_tone(y, 10, -0.2),
        lambda y: impairments.add_clicks(y, 40, 1e-3, rng()),
        lambda y: np.where(rng().random(len(y)) < 1e-3, np.complex64(complex(np.nan, np.inf)), y),
        lambda y: add_phase_noise(y, CONSUMER_LNB, 2 * 5e6, rng()),
        lambda y: y[2 * LEAD : -2 * LEAD],
        lambda y: np.pad(y, 50_001),
    ],
    ids=[
        "faint",
        "loud",
        "rising",
        "mirrored",
        "above",
        "below",
        "drift",
        "dc",
        "tone",
        "clicks",
        "nan",
        "lnb",
        "cut close",
        "in silence",
    ],
)
def test_no_packet_is_lost_to(change):
    assert np.array_equal(receive(change(NOISY))[1].packets, PACKETS)


def test_a_mirror_is_reported_with_the_frequency_as_it_came():
    status = receive(NOISY.conj())[0].status
    assert status.mirrored and status.frequency_offset == pytest.approx(-0.03, abs=1e-5)


@pytest.mark.parametrize(("rate", "rolloff", "ppm"), [(2, 0.25, -100), (2.37, 0.35, 100), (7.5, 0.05, 400)])
def test_any_sample_rate_and_a_clock_that_is_off(rate, rolloff, ppm):
    samples = through_air(shape(FRAMES[:5], rate * (1 + ppm * 1e-6), rolloff), 3, rate)
    assert np.array_equal(receive(samples, rate, rolloff)[1].packets, PACKETS[: 5 * QPSK.data_bytes // 188])


@pytest.mark.parametrize("dropped", [1, 2, 777, FRAME + 5, 3 * FRAME])
def test_it_goes_on_with_the_first_whole_frame_after_dropped_samples(dropped):
    cut = 3 * FRAME + 5000
    packets = receive(np.r_[NOISY[:cut], NOISY[cut + dropped :]])[1].packets
    numbers, resumed = numbers_of(packets), ((cut + dropped) // FRAME + 1) * QPSK.data_bytes // 188 + 1
    assert np.array_equal(packets, PACKETS[numbers])
    assert {*range(3 * QPSK.data_bytes // 188), *range(resumed, len(PACKETS))} <= set(numbers)


def test_it_locks_again_after_a_fade_and_counts_what_that_cost():
    faded = CLEAN.copy()
    faded[int(2.5 * FRAME) : int(8.5 * FRAME)] = 0
    samples, receiver = through_air(faded, 2), rs.Dvbs2Receiver()
    receiver.push(samples[: 2 * FRAME])
    was_locked = receiver.status.locked
    receiver.push(samples[2 * FRAME : 8 * FRAME])
    assert was_locked and not receiver.status.locked
    receiver.push(samples[8 * FRAME :]), receiver.flush()
    assert (receiver.status.locked, receiver.status.valid_frames, receiver.status.lost_frames) == (True, 5, 7)


def test_frames_whose_headers_a_burst_wiped_out_still_decode():
    samples = NOISY.copy()
    for frame in (3, 6, 7):
        samples[frame * FRAME + 2 * LEAD - 40 :][:260] = impairments.gaussian_noise(260, 8, rng())
    assert np.array_equal(receive(samples)[1].packets, PACKETS)


def test_the_table_takes_over_when_interference_comes_and_gives_what_gaussian_llrs_lose():
    hits = interference.impulses((12, QPSK.symbols), rng(), 0.03, 15) * (np.arange(12) >= 4)[:, None]
    samples = through_air(shape(FRAMES + hits), 2.2)
    receiver, received = receive(samples)
    assert np.array_equal(received.packets, PACKETS) and receiver.table.training["method"] == "adapted"
    assert receive(samples, table="gaussian")[0].status.lost_frames >= 6


def test_the_packets_of_a_failed_frame_are_dropped_or_flagged():
    hit = CLEAN.copy()
    hit[5 * FRAME + 400 :][: FRAME - 500] += impairments.gaussian_noise(FRAME - 500, 5, rng())
    samples = through_air(hit, 12)
    receiver, (dropped, frames) = receive(samples)
    flagged = receive(samples, bad_packets="flag")[1].packets
    assert [frame.valid for frame in frames] == [place != 5 for place in range(12)]
    assert np.array_equal(dropped, PACKETS[numbers_of(dropped)]) and len(flagged) == len(PACKETS)
    assert np.array_equal(flagged[flagged[:, 1] < 0x80], dropped)
    assert receiver.status.bad_packets == len(PACKETS) - len(dropped) == 5


def test_a_header_before_silence_is_no_valid_frame():
    samples = CLEAN[: 3 * FRAME].copy()
    samples[FRAME + 2 * LEAD + 180 :] = 0
    assert [frame.valid for frame in receive(samples)[1].frames][:2] == [True, False]


DAMAGE = st.tuples(
    st.integers(0, 5 * FRAME),
    st.sampled_from([1, 40, 300, 5000, FRAME]),
    st.sampled_from([0, 1e-25, 1e-9, -1, 1j, 30, 1e9, 1e14, 1e30, np.nan, None]),
)


@given(st.lists(DAMAGE, max_size=4), st.sampled_from([1, 1e-10]))
@pytest.mark.filterwarnings("error")
def test_damaged_samples_give_no_wrong_packet_and_no_error(damages, level):
    samples = NOISY[: 6 * FRAME] * level
    for first, count, gain in damages:
        changed = [] if gain is None else NOISY[first : first + count] * gain
        samples = np.r_[samples[:first], changed, samples[first + count :]]
    receiver, (packets, _) = receive(samples, retries=3)
    assert np.array_equal(packets, PACKETS[numbers_of(packets)]) and receiver.diagnose()


def two_streams_and_a_generic_one():
    sent = {stream: air.random_packets(15, stream) for stream in (3, 9)}
    contents = [
        air.baseband_frames(packets, [705] * 4, flags=air.SEVERAL_TRANSPORT_STREAMS, stream=stream)
        for stream, packets in sent.items()
    ]
    generic = [air.baseband_frame(rng().bytes(size), 0x50, 20, 0) for size in (1, 40, 800, 0)]
    frames = [
        air.frame_symbols(QPSK, content) for turn in zip(generic, *contents, strict=True) for content in turn
    ]
    return sent, generic, through_air(shape(frames), 4)


def test_one_of_several_streams_can_be_chosen():
    (sent, generic, samples), notes = two_streams_and_a_generic_one(), []
    _, received = receive(samples, report=notes.append)
    assert np.array_equal(received.packets, sent[3]) and len(received.frames) == 12
    assert notes == [
        "giving stream 3; the signal also carries stream 20 (generic continuous), stream 9 (transport)"
    ]
    assert np.array_equal(receive(samples, stream=9)[1].packets, sent[9])
    receiver, received = receive(samples, stream=20)
    assert [frame.data for frame in received.frames] == generic and not len(received.packets)
    assert "stream 20 (generic continuous), stream 3 (transport)" in receiver.diagnose()


@pytest.mark.parametrize("piece", [997, 2**20])
def test_the_size_of_the_pieces_changes_nothing(piece):
    assert np.array_equal(receive(NOISY, piece=piece)[1].packets, PACKETS)


def summary(frames):
    return [(frame.data, frame.esn0_db, frame.iterations, frame.symbols.tobytes()) for frame in frames]


@pytest.mark.parametrize("count", [2, 5])
def test_other_threads_give_the_same_packets_whatever_their_timing(count, monkeypatch):
    threads, decode = set(), Dvbs2FrameDecoder.decode
    monkeypatch.setattr(
        Dvbs2FrameDecoder,
        "decode",
        lambda *arguments: threads.add(threading.get_ident()) or decode(*arguments),
    )
    _, received = receive(NOISY, threads=count)
    assert len(threads) == count and threading.get_ident() not in threads
    assert np.array_equal(received.packets, PACKETS)
    assert summary(received.frames) == summary(receive(NOISY, threads=count, piece=999)[1].frames)


def test_every_instruction_set_gives_the_same_results(monkeypatch):
    results = []
    for level in supported_simd_levels():
        monkeypatch.setenv("RELDEC_SIMD", level)
        results.append(summary(receive(NOISY[: 4 * FRAME])[1].frames))
    assert len(results[0]) >= 3 and all(result == results[0] for result in results)


@pytest.mark.parametrize("kind", ["signal", "noise", "dummy frames"])
def test_memory_stays_flat(kind, monkeypatch):
    monkeypatch.setattr(acquisition, "_KEPT_SAMPLES", 2**19)  # which it would take longer to fill
    samples = {
        "signal": NOISY,
        "noise": NOISY - through_air(CLEAN, 99),
        "dummy frames": shape([air.DUMMY] * 30),
    }[kind]
    receiver, sizes = rs.Dvbs2Receiver(), []
    tracemalloc.start()
    for _ in range(12):
        receiver.push(samples)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[5] < 1.5 * samples.nbytes


def other_psk(count):
    return shape([1j ** rng().integers(0, 4, count)])


@pytest.mark.parametrize(
    ("make", "options", "line"),
    [
        (lambda: impairments.gaussian_noise(400_000, 0, rng()), {}, "only noise was seen"),
        (
            lambda: impairments.add_tone(impairments.gaussian_noise(99_000, 0, rng()), 9, 0.1),
            {},
            "only noise",
        ),
        (lambda: np.zeros(50_000), {}, "only silence was seen"),
        (lambda: np.full(300_000, -1 - 1j), {}, "only silence was seen"),
        (lambda: np.zeros(0), {}, "0 samples hold no whole frame"),
        (lambda: NOISY[: FRAME // 2], {}, "hold no whole frame"),
        (lambda: np.frombuffer(rng().bytes(800_000), np.complex64), {}, "check their format"),
        (lambda: NOISY, {"samples_per_symbol": 2.4}, r"a carrier of 2.0000 .* \(samples_per_symbol=2.0\)"),
        (lambda: NOISY, {"samples_per_symbol": 2.004, "search": False}, "2.0000 samples a symbol"),
        (lambda: through_air(CLEAN, 6, offset=-0.3), {"search": False}, r"at -1[45].\d% of the sample rate"),
        (lambda: through_air(other_psk(50_000), 6), {}, "no DVB-S2 header; it may be DVB-S"),
        (lambda: through_air(CLEAN, -1), {}, r"QPSK 1/2 \(short, pilots\) were seen.*the mode needs 1.0 dB"),
        (lambda: through_air(CLEAN, 6), {"gold_code": 5}, "another scrambler; give the operator's gold_code"),
        (
            lambda: through_air(shape(stream_of([PSK8] * 4)[1]), 12),
            {"gold_code": 5},
            "gold_code or root_code, or look for interference",
        ),
        (lambda: shape([air.DUMMY] * 4), {}, "only dummy frames were seen, 4 of them"),
        (lambda: NOISY, {"stream": 4}, r"no transport stream 4: the signal carries one stream \(transport\)"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_it_says_what_it_saw(make, options, line):
    receiver, received = receive(make(), **options)
    assert not len(received.packets)
    with pytest.raises(ValueError, match=line):
        raise ValueError(receiver.diagnose())


def test_long_noise_is_reported_once():
    notes = []
    receive(impairments.gaussian_noise(2_400_000, 0, rng()), report=notes.append)
    assert len(notes) == 1 and notes[0].startswith("only noise")


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("samples_per_symbol", 1.05),
        ("offset", 1000),
        ("root_code", 0),
        ("samples_per_symbol", np.nan),
        ("rolloff", 35),
        ("gold_code", 2**18),
        ("stream", 256),
        ("bad_packets", "pass"),
        ("threads", 0),
        ("table", "absent.json"),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(ValueError, match=option):
        rs.Dvbs2Receiver(**{option: value})


def test_nothing_follows_a_flush():
    receiver, _ = receive(NOISY[:FRAME])
    assert receiver.flush().frames == []
    with pytest.raises(ValueError, match="make a new receiver"):
        receiver.push(NOISY)
