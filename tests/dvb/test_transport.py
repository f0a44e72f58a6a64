import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.dvb_air import (
    DELETES_NULL_PACKETS,
    ONE_TRANSPORT_STREAM,
    baseband_frame,
    baseband_frames,
    numbers_of,
    plain_crc8,
    random_packets,
)

from reldec_sdr.dvb.baseband import read_header
from reldec_sdr.dvb.crc8 import crc8
from reldec_sdr.dvb.transport import NULL_PACKET, PacketAssembler, holds_packets

PACKETS = random_packets(40)


def assemble(frames, flags_bad=False, unsound=()):
    """None stands for a lost frame."""
    assembler = PacketAssembler(flags_bad)
    parts = [
        assembler.add(read_header(frame), frame, place not in unsound) if frame else assembler.interrupt()
        for place, frame in enumerate([*frames, None])
    ]
    return np.concatenate(parts), assembler.bad_packets


@given(st.binary(min_size=1, max_size=191))
def test_the_crc_is_the_plain_one(content):
    assert crc8(content) == plain_crc8(content)


@given(st.lists(st.sampled_from([0, 1, 50, 187, 188, 189, 376, 700]), min_size=1, max_size=10))
def test_fields_of_any_size_give_every_whole_packet(sizes):
    packets, bad = assemble(baseband_frames(PACKETS, sizes))
    assert np.array_equal(packets, PACKETS[: sum(sizes) // 188]) and bad == 0


@pytest.mark.parametrize("lost", [[None], []], ids=["known", "unnoticed"])
@pytest.mark.parametrize(("size", "kept"), [(500, [0, 1, 6]), (376, [0, 1, 4, 5])])
def test_a_lost_frame_costs_only_its_own_packets(lost, size, kept):
    first, _, third = baseband_frames(PACKETS, [size] * 3)
    packets, _ = assemble([first, *lost, third])
    # Unnoticed, the CRC that follows a whole packet is another's.
    expected = [number for number in kept if lost or size != 376 or number != 1]
    assert np.array_equal(packets, PACKETS[expected])


@pytest.mark.parametrize("place", [10 + 188 + 1, 10 + 2 * 188 - 1, 10 + 2 * 188])
def test_a_packet_that_fails_its_crc_is_dropped_or_flagged(place):
    frame = bytearray(baseband_frames(PACKETS, [800])[0])
    frame[place] ^= 0x01
    dropped, bad = assemble([bytes(frame)])
    assert np.array_equal(dropped, PACKETS[[0, 2, 3]]) and bad == 1
    flagged, bad = assemble([bytes(frame)], flags_bad=True)
    assert (flagged[:, 1] >> 7).tolist() == [0, 1, 0, 0] and bad == 1


def test_no_packet_of_a_frame_that_failed_is_good_whatever_its_crc():
    frames = baseband_frames(PACKETS, [400, 50, 400, 300])
    packets, bad = assemble(frames, flags_bad=True, unsound={1})
    assert (packets[:, 1] >> 7).tolist() == [0, 0, 1, 0, 0, 0] and bad == 1
    assert numbers_of(assemble(frames, unsound={2, 3})[0]).tolist() == [0, 1]


@pytest.mark.parametrize("time_bytes", [0, 2, 3])
def test_deleted_null_packets_come_back_and_times_go(time_bytes):
    sent = np.c_[PACKETS[:4], np.full((4, time_bytes), 7), [0, 2, 0, 1]].astype(np.uint8)
    flags = ONE_TRANSPORT_STREAM | DELETES_NULL_PACKETS
    packets, _ = assemble(baseband_frames(sent, [300, sent.size - 300], flags=flags))
    assert np.array_equal(
        packets, [PACKETS[0], NULL_PACKET, NULL_PACKET, *PACKETS[1:3], NULL_PACKET, PACKETS[3]]
    )


def test_a_damaged_or_overlong_header_is_refused():
    frame = baseband_frame(bytes(200))
    assert read_header(frame).data_bits == 1600
    assert read_header(frame[:-1]) is None and read_header(b"\xf1" + frame[1:]) is None


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(185, 194), st.none() | st.integers(0, 400))))
def test_headers_that_lie_give_only_packets_of_the_right_form(claims):
    frames = [baseband_frame(bytes(size), 0xF4, 0, packet, first) for size, packet, first in claims]
    packets, _ = assemble([frame for frame in frames if holds_packets(read_header(frame))], flags_bad=True)
    assert packets.shape[1] == 188 and (packets[:, 0] == 0x47).all()
