"""Finding carriers, and receiving one without being told where it is."""

import json
import re
from functools import cache

import numpy as np
import pytest
from scipy.signal import oaconvolve, resample
from support import dvb_air as air
from support.dvb_air import LEAD, mode_of, numbers_of, receive, shape, stream_of, through_air

import reldec_sdr as rs
from reldec_sdr.channel.impairments import add_tone, gaussian_noise, shift
from reldec_sdr.cli.main import main
from reldec_sdr.dvb.sequences import gold_code_of
from reldec_sdr.dvb.wording import CarrierNews

RATE = 2.4e6
QPSK, PSK8 = mode_of("qpsk 1/2", "short"), mode_of("8psk 2/3", "short", pilots=False)
COUNT = 360_000


@cache
def sent(mode, symbol_rate, rolloff, seed=0):
    """Packets, and COUNT samples or fewer with an Es of 1."""
    packets, frames = stream_of([mode] * int((COUNT * symbol_rate / RATE - 80) / mode.symbols), seed)
    return packets, shape(frames, RATE / symbol_rate, rolloff) * (symbol_rate / RATE) ** 0.5


def capture(*carriers):
    """Each is (samples, offset, Es/N0 in dB)."""
    total = gaussian_noise(COUNT, 0, np.random.default_rng(3))
    for samples, offset, esn0_db in carriers:
        total[: len(samples)] += shift(samples * 10 ** (esn0_db / 20), offset / RATE)
    return total


WEAK, STRONG = sent(QPSK, 250e3, 0.25), sent(PSK8, 500e3, 0.35, seed=1)
OTHER = shape([1j ** np.random.default_rng(1).integers(0, 4, 49_000)], 7.2, 0.2) / 7.2**0.5
BAND = add_tone(capture((WEAK[1], 400e3, 2.2), (STRONG[1], -100e3, 12), (OTHER, 800e3, 12)), 5)


def test_each_carrier_is_listed_with_its_rate_and_mode():
    strong, weak, other = rs.find_carriers(BAND, RATE)
    assert (strong.mode, weak.mode, other.mode) == (PSK8, QPSK, None) and weak.decodes and not other.decodes
    assert (strong.offset, weak.offset) == pytest.approx((-100e3, 400e3), abs=20)
    assert other.offset == pytest.approx(800e3, abs=5e3)
    assert [each.symbol_rate for each in (strong, weak, other)] == pytest.approx(
        [5e5, 2.5e5, 1e6 / 3], rel=1e-4
    )
    assert (strong.esn0_db, weak.esn0_db) == pytest.approx((12, 2.2), abs=0.4)
    assert (strong.rolloff, other.rolloff) == (0.35, 0.2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("error")
def test_noise_and_tones_are_no_carriers(seed):
    rng, width = np.random.default_rng(seed), [1, 0.8, 0.3, 0.05][seed]
    taps = np.sinc(width * np.arange(-100, 101)) * np.hamming(201)
    samples = oaconvolve(gaussian_noise(COUNT, 10, rng), taps, "same") + gaussian_noise(COUNT, 0, rng)
    for frequency in (0, *rng.uniform(-0.5, 0.5, 3)):
        samples = add_tone(samples, rng.uniform(-20, 10), frequency)
    assert rs.find_carriers(samples, RATE) == []


@pytest.mark.parametrize("samples", [[], np.zeros(9999), np.full(9999, np.nan), np.full(9999, 3e38), [1j]])
@pytest.mark.filterwarnings("error")
def test_odd_samples_hold_no_carrier(samples):
    assert rs.find_carriers(samples, RATE) == []


@pytest.mark.parametrize(
    ("hints", "wanted"),
    [
        ({}, STRONG),
        ({"offset": 400e3 + 250e3}, WEAK),
        ({"offset": 400e3, "samples_per_symbol": 9.6 * 1.01}, WEAK),
        ({"offset": 400e3, "samples_per_symbol": 9.6 * 1.001, "threads": 3}, WEAK),
        ({"samples_per_symbol": 9.6}, WEAK),
    ],
)
def test_hints_pick_a_carrier_and_the_search_loses_none_of_it(hints, wanted):
    receiver, received = receive(BAND, sample_rate=RATE, **hints)
    status = receiver.status
    assert np.array_equal(received.packets, wanted[0]) and (status.lost_frames, status.bad_packets) == (0, 0)
    expected = (400e3, 250e3) if wanted is WEAK else (-100e3, 500e3)
    assert (status.offset, status.symbol_rate) == pytest.approx(expected, rel=1e-4)


def test_the_size_of_the_pieces_does_not_change_the_search():
    def outcome(piece):
        receiver, (packets, frames) = receive(BAND, piece=piece)
        return receiver.status, packets.tobytes(), [frame.symbols.tobytes() for frame in frames]

    assert outcome(7001) == outcome(COUNT)


def test_a_fade_does_not_move_it_to_a_neighbour():
    faded = capture((STRONG[1], -100e3, 12))
    receiver, (packets, _) = receive(np.r_[BAND, faded, faded, BAND], 9.6, sample_rate=RATE)
    assert np.array_equal(packets, np.tile(WEAK[0], (2, 1))) and receiver.status.lost_frames > 8


@pytest.mark.parametrize("parts", ["BFFB", "FFB", "BF"])
def test_an_offset_alone_holds_it_beside_a_wide_neighbour(parts):
    stretches = {"B": BAND, "F": capture((STRONG[1], -100e3, 12))}
    samples = np.concatenate([stretches[part] for part in parts])
    packets = receive(samples, sample_rate=RATE, offset=400e3)[1].packets
    assert np.array_equal(packets, np.tile(WEAK[0], (parts.count("B"), 1)))


@pytest.mark.parametrize("count", [250_000, COUNT])
def test_a_stronger_carrier_that_does_not_decode_gives_way(count):
    failing = sent(mode_of("32apsk 8/9", "short"), 500e3, 0.35, seed=2)[1]
    receiver, (packets, _) = receive(capture((WEAK[1], 400e3, 3), (failing, -100e3, 11))[:count])
    assert len(packets) > 10 and np.array_equal(packets, WEAK[0][: len(packets)])
    assert receiver.status.lost_frames == 0


@pytest.mark.parametrize("bad_packets", ["drop", "flag"])
def test_going_back_counts_each_loss_once(bad_packets):
    packets, frames = stream_of([QPSK] * 24)
    samples, jump = through_air(shape(frames, 3), 9, 3, 0), int(3 * 4.2 * QPSK.symbols)
    samples[jump:] = shift(samples[jump:], 0.2)
    receiver, received = receive(samples, 3, bad_packets=bad_packets)
    status, is_flagged = receiver.status, received.packets[:, 1] > 127
    numbers = numbers_of(received.packets[~is_flagged])
    assert np.array_equal(received.packets[~is_flagged], packets[numbers]) and (np.diff(numbers) > 0).all()
    assert (status.valid_frames, status.lost_frames) == (23, 1) and len(received.frames) > 24
    assert status.bad_packets == (is_flagged.sum() if bad_packets == "flag" else 1)


@pytest.mark.parametrize("offset", [1e6, 1.1e6])
def test_a_noiseless_carrier_has_its_true_rate(offset):
    samples = shift(shape(stream_of([QPSK] * 6)[1], RATE / 333e3), offset / RATE)
    (carrier,) = rs.find_carriers(samples, RATE)
    assert carrier.symbol_rate == pytest.approx(333e3, rel=1e-4) and carrier.decodes


def test_an_idle_stream_is_one_carrier():
    nulls = np.tile(np.r_[0x47, 0x1F, 0xFF, 0x10, [0xFF] * 184].astype(np.uint8), (150, 1))
    frames = [air.frame_symbols(QPSK, each) for each in air.baseband_frames(nulls, [QPSK.data_bytes] * 30)]
    (carrier,) = rs.find_carriers(through_air(shape(frames, 4.8), 30, 4.8, 0.4), RATE)
    assert carrier.symbol_rate == pytest.approx(500e3, rel=1e-4) and carrier.decodes


def test_a_carrier_that_starts_at_the_centre_takes_over_from_one_that_the_search_chose():
    far, late = capture((sent(QPSK, 250e3, 0.25, seed=2)[1], 500e3, 9)), capture((WEAK[1], 0, 9))
    receiver, news = rs.Dvbs2Receiver(9.6, sample_rate=RATE), CarrierNews()
    parts, lines = [], []
    for piece in [*np.array_split(np.r_[far, (far + late) / 2**0.5], 20), None]:
        parts.append(receiver.flush() if piece is None else receiver.push(piece))
        lines.append(news.of(parts[-1], receiver.status))
    assert np.array_equal(np.concatenate([part.packets for part in parts])[-len(WEAK[0]) :], WEAK[0])
    assert ["+500,0" in line or "+499,9" in line for line in lines if line] == [True, False]


@pytest.mark.parametrize(("jump", "search"), [(0, False), (0.6, True)])
def test_it_finds_a_carrier_again_that_left_the_first_range_in_a_fade_or_before(jump, search):
    packets, frames = stream_of([QPSK] * 40)
    clean, frame = shape(frames, 3), 3 * QPSK.symbols
    clean = shift(clean, 0.13 / 3, 0.06 / 3 / len(clean))
    clean[28 * frame + 3 * LEAD : 33 * frame] = 0
    clean[33 * frame :] = shift(clean[33 * frame :], jump / 3)
    receiver, received = receive(through_air(clean, 6, 3, 0), 3, search=search)
    assert np.array_equal(received.packets, packets[numbers_of(received.packets)])
    assert (receiver.status.valid_frames, receiver.status.lost_frames) == (35, 5)
    assert receiver.status.frequency_offset == pytest.approx(0.159 + jump, abs=0.001)


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize(("rate", "rolloff"), [(1.15, 0.25), (1.2, 0.2), (1.6, 0.35)])
def test_under_two_samples_a_symbol(rate, rolloff, is_told):
    packets, frames = stream_of([QPSK] * 8)
    wide = shape(frames, 2, rolloff)
    samples = through_air(resample(wide, round(len(wide) * rate / 2)), 1.8, rate, 0.01)
    assert np.array_equal(receive(samples, *([rate, rolloff] if is_told else []))[1].packets, packets)


def test_root_codes():
    assert [gold_code_of(root) for root in (1, 8, 16416)] == [0, 262140, 131070]
    with pytest.raises(ValueError, match="give one of them"):
        rs.Dvbs2Receiver(gold_code=3, root_code=8)


def test_it_says_when_every_packet_fails_its_crc():
    rng = np.random.default_rng(0)
    contents = [air.baseband_frame(rng.bytes(3 * 188 + 1)[:-1]) for _ in range(3)]
    receiver, received = receive(shape([air.frame_symbols(QPSK, content) for content in contents]))
    assert re.search(r"3 frames decoded, but \d of \d packets failed their CRC", receiver.diagnose())
    assert len(received.packets) <= 1


class TestCommands:
    @pytest.fixture(autouse=True)
    def folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        BAND.tofile("gqrx_20260101_120000_741500000_2400000_fc.raw")
        BAND.tofile("band.cf32")

    def test_scan_lists_and_draws_the_carriers(self, tmp_path, capsys):
        assert main(["scan", "gqrx_20260101_120000_741500000_2400000_fc.raw", "--plot", "band.svg"]) == 0
        _, strong, weak, other = capsys.readouterr().out.splitlines()
        assert strong.split()[0] == "741.4000" and str(QPSK) in weak and other.endswith("no DVB-S2 frame")
        assert "250.0 k symbols/s, QPSK 1/2" in (tmp_path / "band.svg").read_text()
        assert main(["scan", "band.cf32", "--sample-rate", "2.4M", "--json"]) == 0
        listed = [
            (round(c["offset"], -4), round(c["symbol_rate"], -3), c["mode"])
            for c in json.loads(capsys.readouterr().out)
        ]
        assert listed == [(-1e5, 5e5, str(PSK8)), (4e5, 2.5e5, str(QPSK)), (8e5, 333e3, None)]

    def test_scan_needs_the_sample_rate(self, capsys):
        assert main(["scan", "band.cf32"]) == 1 and "give --sample-rate" in capsys.readouterr().err

    def test_the_flags_that_a_failure_names_do_work(self, tmp_path, capsys):
        words = ["receive", "dvb-s2", "band.cf32", "--sample-rate", "2.4M"]
        assert main([*words, "--symbol-rate", "125k", "--offset", "300k"]) == 1
        flags = re.search(r"\((--offset \d+ --symbol-rate \d+)\)", capsys.readouterr().err)[1]
        assert main(words + flags.split()) == 0 and "receiving 2" in capsys.readouterr().err
        assert (tmp_path / "received.ts").read_bytes() == WEAK[0].tobytes()
