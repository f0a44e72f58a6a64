from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.marked_frames import ASM_32, ASM_64, MOVE_II, marked

import reldec_sdr as rs
from reldec_sdr.framing.deframing import Deframer

WRAN, AR4JA, C2 = map(rs.load_code, ["wran-384-256", "ccsds-ar4ja-2048-1024", "ccsds-c2-8160-7136"])


class Link:
    """Frames to send, as rows of +-1, and a receiver that says which of them it got."""

    def __init__(self, count, code=WRAN, marker=ASM_32, randomiser=None, ebn0_db=6, bits=None):
        self.rng, self.code, self.marker, self.randomiser = np.random.default_rng(1), code, marker, randomiser
        self.bits = code.random_bits(count, self.rng) if bits is None else bits
        self.frames = 1.0 - 2 * marked(code.encode(self.bits), marker, randomiser)
        self.period = self.frames.shape[1]
        self.deviation = (2 * code.rate * 10 ** (ebn0_db / 10)) ** -0.5

    def air(self, *parts):
        """The parts in a row, with noise. A number is a gap of that length."""
        clean = np.concatenate([np.zeros(part) if np.isscalar(part) else np.ravel(part) for part in parts])
        return clean + self.rng.normal(0, self.deviation, len(clean))

    def find(self, soft, modulation="bpsk"):
        return Deframer(self.code, self.marker, modulation, self.randomiser).push(soft)

    def receive(self, soft, modulation="bpsk"):
        """For each frame found, the number of the one that it decodes to, or None."""
        numbers = {row.tobytes(): number for number, row in enumerate(self.bits)}
        decoder = rs.Decoder.fast(self.code)
        return [numbers.get(decoder.decode(each.soft).bits.tobytes()) for each in self.find(soft, modulation)]


def all_of(count, but=()):
    return [number for number in range(count) if number not in but]


@pytest.mark.parametrize("randomiser", [None, "ccsds", "ccsds-17"])
@pytest.mark.parametrize("scale", [1e-25, -1e-6, 1, -1e10, 1e25])
def test_every_frame_comes_out_as_it_came_from_the_first_to_the_last(randomiser, scale):
    link = Link(5, randomiser=randomiser)
    found = link.find(scale * link.frames.ravel())
    assert [each.start for each in found] == [link.period * number for number in range(5)]
    expected = np.float32(abs(scale)) * (1 - 2 * WRAN.encode(link.bits).astype(np.float32))
    assert np.array_equal([each.soft for each in found], expected)


@pytest.mark.parametrize("gain", [1.5, -30, 1000])
def test_int8_may_be_coarse_or_saturated(gain):
    link = Link(20, ebn0_db=7)
    soft = np.clip(np.round(gain * link.air(100, link.frames)), -128, 127).astype(np.int8)
    assert link.receive(soft) == all_of(20)


def test_nan_is_an_erasure_and_infinity_a_certainty_even_in_a_lone_marker():
    link = Link(1, ebn0_db=8)
    soft = link.air(500, link.frames, 500)
    soft[[3, 505, 600]], soft[[9, 510, 700]] = np.nan, np.inf * np.sign(soft[[9, 510, 700]])
    soft[520] = -1e300 * np.sign(soft[520])
    (frame,) = link.find(soft)
    assert frame.start == 500 and np.isfinite(frame.soft).all()
    assert frame.soft[600 - 532] == 0 and abs(frame.soft[700 - 532]) > 1e20


@pytest.mark.parametrize("lead", [0, 7])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("code", [WRAN, rs.Code(WRAN.H, punctured=[300])], ids=["even", "odd"])
def test_qpsk_may_be_turned_and_mirrored_and_start_in_mid_symbol(code, mirrored, lead):
    link = Link(6, code, randomiser="ccsds")
    symbols = link.air(lead, link.frames, lead % 2).view(complex)
    for turns in range(4):
        turned = (symbols.conj() if mirrored else symbols) * 1j**turns
        assert link.receive(turned.view(float), "qpsk") == all_of(6)


@pytest.mark.parametrize("q_first_sent", [False, True])
@pytest.mark.parametrize("q_first_received", [False, True])
def test_oqpsk_may_lock_a_quarter_turn_and_half_a_symbol_off(q_first_sent, q_first_received):
    link = Link(4, AR4JA, ASM_64, "ccsds", ebn0_db=3)
    pairs = link.air(10, link.frames, 10).reshape(-1, 2)[:, :: -1 if q_first_sent else 1]
    # Two samples a symbol: I peaks on the even ones, and Q on the odd.
    wave = np.column_stack([pairs[:, 0], 1j * pairs[:, 1]]).ravel()
    for mirrored in (wave, wave.conj()):
        for turns in range(4):
            turned = (mirrored * 1j**turns)[turns % 2 : len(wave) - turns % 2]
            received = np.column_stack([turned[::2].real, turned[1::2].imag])
            assert link.receive(received[:, :: -1 if q_first_received else 1].ravel(), "oqpsk") == all_of(4)


@pytest.mark.parametrize("randomiser", [None, "ccsds"])
@pytest.mark.parametrize("between", ["noise", "noise at the signal's power", "silence", "carrier", "idle"])
def test_nothing_is_passed_on_between_bursts(between, randomiser):
    link = Link(14, randomiser=randomiser)
    parts = []
    for first, gap in zip(range(0, 14, 2), [1, 9, 300, 416, 832, 1000, 5000], strict=True):
        fillers = {
            "noise": link.air(gap),
            "noise at the signal's power": link.rng.normal(0, 1.1, gap),
            "silence": np.zeros(gap),
            "carrier": link.air(np.ones(gap + 1)),
            "idle": link.air(np.resize([1, -1], gap + 1)),
        }
        parts += [link.air(link.frames[first : first + 2]), fillers[between]]
    assert link.receive(np.concatenate(parts)) == all_of(14)


@pytest.mark.parametrize(
    ("damage", "damaged"),
    [
        *product(["erased", "random", "inverted"], [[3], [7], [2, 3, 4], [1, 2, 3, 4, 5, 6, 7]]),
        *product(["erased", "random"], [[0], [0, 1]]),
    ],
)
def test_damaged_markers_are_ridden_through(damage, damaged):
    link = Link(8, randomiser="ccsds")
    factor = {"erased": 0, "random": link.rng.choice([-1, 1], (len(damaged), 32)), "inverted": -1}[damage]
    link.frames[damaged, :32] *= factor
    assert link.receive(link.air(link.frames)) == all_of(8)


def test_a_frame_that_cannot_be_decoded_keeps_its_place_in_a_continuous_stream():
    link = Link(6)
    link.frames[:, 32:] = link.rng.choice([-1, 1], (6, WRAN.n))
    link.frames[3, :32] = link.rng.choice([-1, 1], 32)
    assert [each.start for each in link.find(link.air(link.frames))] == [416 * row for row in range(6)]


@pytest.mark.parametrize("slip", [-300, -40, -2, -1, 1, 2, 40])
@pytest.mark.parametrize("code", [WRAN, C2], ids=["wran", "c2"])
def test_a_slip_costs_only_the_frame_that_it_is_in(code, slip):
    link = Link(7, code)
    soft, place = link.air(link.frames), 3 * link.period + 100
    got = link.receive(np.concatenate([soft[:place], soft[place - slip :]]))
    assert len(got) == 7 and got[:3] + got[4:] == all_of(7, but=[3])


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_phase_jump_costs_only_the_frame_that_it_is_in(turns):
    link = Link(7)
    symbols = link.air(link.frames).view(complex)
    symbols[(3 * link.period + 200) // 2 :] *= 1j**turns
    symbols[5 * link.period // 2 :] *= 1j**turns
    assert link.receive(symbols.view(float), "qpsk") == [0, 1, 2, None, 4, 5, 6]


@pytest.mark.parametrize("marker", [ASM_32, ASM_64, MOVE_II])
def test_the_lock_is_not_held_by_half_a_marker_after_one_rail_slips(marker):
    link = Link(8, marker=marker, randomiser="ccsds", ebn0_db=12)
    for rail, symbols, sign in product((0, 1), (-1, 1), (-1, 1)):
        soft, place = link.air(link.frames, 4), 3 * link.period + 200 + rail
        soft[place::2] = sign * np.roll(soft[place::2], symbols)
        assert link.receive(soft, "oqpsk") == [0, 1, 2, None, 4, 5, 6, 7]


def test_a_marker_that_noise_makes_fit_better_a_bit_earlier_does_not_move_the_lock():
    link = Link(6, marker=MOVE_II, randomiser="ccsds", ebn0_db=12)
    soft, even_bits = link.air(link.frames), link.frames[0, :32:2]
    soft[3 * link.period - 2 : 3 * link.period + 30 : 2] = -even_bits
    assert link.receive(soft, "qpsk") == all_of(6)


def test_the_gain_may_jump():
    link = Link(6)
    assert link.receive(link.air(link.frames) * np.repeat([1, 1e6, 1e6, 1e-6, 1, 1], 416)) == all_of(6)


def test_a_marker_within_the_data_does_not_hold_the_lock():
    bits = WRAN.random_bits(8, 3)
    bits[:, 100:132] = marked([bits[0]], ASM_32)[0, :32]
    link = Link(8, bits=bits, ebn0_db=12)
    assert link.receive(link.air(link.frames, 1000)) == all_of(8)
    assert link.receive(link.air(link.frames, 1000)[60:])[-7:] == all_of(8, but=[0])


def test_frames_cut_by_the_ends_of_a_stream_are_left_out_unless_only_the_marker_is_cut():
    link = Link(5)
    soft = link.air(link.frames)
    assert link.receive(soft[200:-1]) == [1, 2, 3]
    assert link.receive(soft[20:]) == all_of(5)


@pytest.mark.parametrize(
    ("code", "marker", "ebn0_db"), [(AR4JA, ASM_64, 1), (AR4JA, MOVE_II, 1), (C2, ASM_32, 3.4)]
)
def test_no_frame_of_a_continuous_stream_is_missed_below_the_waterfall(code, marker, ebn0_db):
    link = Link(60, code, marker, "ccsds", ebn0_db)
    starts = [each.start for each in link.find(link.air(3001, link.frames), "qpsk")]
    assert starts == [3001 + link.period * row for row in range(60)]


@pytest.mark.parametrize(
    ("code", "marker", "ebn0_db"), [(AR4JA, ASM_64, 2), (AR4JA, MOVE_II, 2), (C2, ASM_32, 4)]
)
def test_lone_bursts_are_found_at_the_waterfall(code, marker, ebn0_db):
    link = Link(40, code, marker, "ccsds", ebn0_db)
    parts = [part for frame in link.frames for part in (int(link.rng.integers(300, 5000)), frame)]
    assert link.receive(link.air(*parts)) == all_of(40)


def test_a_marker_of_16_bits_is_enough_with_the_code():
    link = Link(10, marker="2DD4", ebn0_db=7)
    assert link.receive(link.air(5000, link.frames[:1], 5000, link.frames[1:], 5000)) == all_of(10)


@pytest.mark.parametrize(
    ("code", "marker"), [(WRAN, ASM_32), (AR4JA, ASM_64), (C2, ASM_32), ("ccsds-tc-128-64", ASM_32)]
)
def test_noise_gives_nothing(code, marker):
    rng = np.random.default_rng(2)
    noise = rng.standard_normal(300_000)
    kinds = [
        noise,
        np.sign(noise),
        rng.standard_cauchy(300_000),
        np.zeros(9000),
        np.full(9000, np.nan),
        noise**2,
    ]
    assert Deframer(code, marker, "oqpsk").push(np.concatenate(kinds)) == []


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.lists(st.integers(0, 900), min_size=1, max_size=6).filter(any), st.integers(0, 99))
def test_how_the_stream_is_cut_changes_nothing(sizes, seed):
    link = Link(24, ebn0_db=2.5)
    rng = link.rng = np.random.default_rng(seed)
    link.frames[rng.random(24) < 0.3, :32] = 0
    gaps = rng.choice([0, 0, 0, 0, 1, 2, 416, 700], 24).tolist()
    soft = link.air(*(part for pair in zip(gaps, link.frames, strict=True) for part in pair))
    soft = (soft[: len(soft) // 2 * 2].view(complex) * 1j**seed).view(float)
    cuts = np.cumsum(np.resize(sizes, 2000))
    deframer, whole = Deframer(WRAN, ASM_32, "oqpsk"), link.find(soft, "oqpsk")
    pieces = [frame for piece in np.split(soft, cuts[cuts < len(soft)]) for frame in deframer.push(piece)]
    assert len(whole) > 5 and [frame[1:] for frame in pieces] == [frame[1:] for frame in whole]
    assert np.array_equal([frame.soft for frame in pieces], [frame.soft for frame in whole])


def test_a_frame_leaves_with_its_last_value():
    link, deframer = Link(2), Deframer(WRAN, ASM_32)
    counts = [len(deframer.push([value])) for value in link.air(link.frames)]
    assert np.flatnonzero(counts).tolist() == [415, 831]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Deframer(WRAN, ASM_32, "8psk"), "bpsk, qpsk, oqpsk"),
        (lambda: Deframer(WRAN, ASM_32, randomiser="CCSDS"), "did you mean 'ccsds'"),
        (lambda: Deframer(WRAN, "F0CC3F03", "qpsk"), "swapped"),
        (lambda: Deframer(WRAN, ASM_32, randomiser=True), "unknown randomiser"),
        (lambda: Deframer(WRAN, ASM_32).push(np.zeros(9, complex)), "real"),
        (lambda: Deframer(WRAN, ASM_32).push(np.zeros(9, np.uint8)), "signed"),
        (lambda: Deframer(WRAN, ASM_32).push(np.zeros((2, 416))), "1-D"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_released_import_path_still_works():
    from reldec_sdr.modem import deframing

    assert deframing.Deframer is Deframer
    assert deframing.Frame._fields == ("soft", "start", "orientation")


@pytest.mark.parametrize(
    ("name", "randomiser", "fault"),
    [("wifi-1944-972", None, lambda rest: rest[1:]), ("ccsds-c2-8176-7156", "ccsds", np.negative)],
    ids=["slip", "half turn"],
)
def test_a_frame_that_would_decode_wrongly_is_erased_once_the_next_marker_has_come(name, randomiser, fault):
    link = Link(4, rs.load_code(name), randomiser=randomiser, ebn0_db=8)
    before, rest = np.split(link.air(link.frames), [link.period + 32])
    soft, decoder = np.append(before, fault(rest)), rs.Decoder.auto(link.code)
    waiting = Deframer(link.code, ASM_32, randomiser=randomiser)
    in_pieces = [frame for piece in np.array_split(soft, 200) for frame in waiting.push(piece, wait=True)]
    assert len(in_pieces) == 3 and waiting.is_waiting and len(waiting.push([])) == 1
    for frames in (link.find(soft), link.find(soft[: 2 * link.period + 250]), in_pieces):
        assert decoder.decode([frame.soft for frame in frames[:2]]).valid.tolist() == [True, False]
        wrong = decoder.decode(frames[1].received)
        assert wrong.valid and not np.array_equal(wrong.bits, link.bits[1])
