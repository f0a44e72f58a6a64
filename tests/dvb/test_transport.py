from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.dvb_air import (
    DELETES_NULL_PACKETS,
    ONE_TRANSPORT_STREAM,
    SEVERAL_TRANSPORT_STREAMS,
    baseband_frame,
    baseband_frames,
    numbers_of,
    plain_crc8,
    random_packets,
)

from reldec_sdr.dvb.baseband import read_header
from reldec_sdr.dvb.crc8 import crc8
from reldec_sdr.dvb.transport import NULL_PACKET, PacketAssembler, StreamChoice, holds_packets

PACKETS = random_packets(40)
either_place = pytest.mark.parametrize("crc_is_last", [False, True], ids=["standard", "MATLAB"])


def television(count=40):
    """As a multiplexer sends them: a table, video and runs of null packets. Most start with a zero byte."""
    packets = random_packets(count)
    packets[:, 1:3], packets[:, 3] = (0x00, 0x44), 0x10 + np.arange(count) % 16
    packets[12::13, 1] = 0x40  # a picture starts
    table = bytes.fromhex("4740001000 00b00d0001c100000001f000 2ab104b2").ljust(188, b"\xff")
    packets[20::20], packets[np.arange(count) % 20 > 14] = list(table), NULL_PACKET
    return packets


def with_crc(packets, crc):
    """The last byte is changed to give each this CRC."""
    by_crc = {crc8(bytes([byte])): byte for byte in range(256)}
    changed = packets.copy()
    changed[:, -1] = [crc8(row[1:-1].tobytes()) ^ by_crc[crc] for row in packets]
    return changed


CONTENTS = {
    "random": PACKETS,
    "television": television(),
    "one low PID": television(12)[np.arange(40) % 12],
    "null packets": np.tile(NULL_PACKET, (40, 1)),
    "each twice": television().repeat(2, axis=0)[:40],
    "repeats first": np.r_[television(1).repeat(10, axis=0), television(30)],
    "repeats whose CRC is 0": np.r_[with_crc(PACKETS[:1], 0).repeat(20, axis=0), PACKETS[:20]],
}
any_content = pytest.mark.parametrize("sent", CONTENTS.values(), ids=CONTENTS)


def assemble(frames, flags_bad=False, unsound=()):
    """None stands for a lost frame."""
    assembler = PacketAssembler(flags_bad)
    parts = [
        assembler.add(read_header(frame), frame, place not in unsound)
        if frame
        else assembler.interrupt(may_resume=True)
        for place, frame in enumerate(frames)
    ]
    return np.concatenate([*parts, assembler.interrupt()]), assembler.bad_packets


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


@either_place
@any_content
def test_the_crc_tells_its_place_and_no_packet_is_lost(sent, crc_is_last):
    for sizes in ([7520], [374] * 20, [188] * 40, [187] * 40, [1, 186, 0, 1, 1, 50] * 30):
        packets, bad = assemble(baseband_frames(sent, sizes, crc_is_last))
        assert np.array_equal(packets, sent[: (sum(sizes) + crc_is_last) // 188]) and bad == 0


@either_place
@pytest.mark.parametrize("content", ["random", "one low PID", "null packets"])
def test_two_packets_are_stream_enough(content, crc_is_last):
    sent = CONTENTS[content][:2]
    assert np.array_equal(assemble(baseband_frames(sent, [376], crc_is_last))[0], sent)


@either_place
@any_content
@pytest.mark.parametrize("fate", ["lost", "failed"])
def test_gaps_and_failed_frames_cost_only_their_own_packets(sent, crc_is_last, fate):
    # With 375 bytes, a packet ends on either side of each of the first frames' ends.
    streams = {size: baseband_frames(sent, [size] * 10, crc_is_last) for size in (375, 376, 700)}
    for size, harmed in product(streams, [{0}, {1}, {2}, {1, 3, 5}, {4, 5}, {9}]):
        frames = streams[size].copy()
        for place in harmed:
            frames[place] = frames[place][:10] + b"\x55" * size if fate == "failed" else None
        starts = 188 * np.arange(40)
        first, last = starts // size, (starts + 187 - crc_is_last) // size
        is_whole = (last < 10) & ~np.isin(first, list(harmed)) & ~np.isin(last, list(harmed))
        assert np.array_equal(assemble(frames, unsound=harmed)[0], sent[is_whole]), (size, harmed)


@either_place
@any_content
def test_another_sender_may_follow_a_gap(sent, crc_is_last):
    one, other = (
        baseband_frames(PACKETS, [940], not crc_is_last),
        baseband_frames(sent, [470] * 16, crc_is_last),
    )
    packets, bad = assemble([*one, None, *other])
    assert np.array_equal(packets, np.r_[PACKETS[:5], sent]) and bad == 0


@either_place
@pytest.mark.parametrize("damaged", [0, 1, 9])
def test_a_failed_crc_does_not_move_the_place(crc_is_last, damaged):
    sent = CONTENTS["one low PID"][:12]
    frames = [bytearray(frame) for frame in baseband_frames(sent, [188] * 12, crc_is_last)]
    frames[damaged][100] ^= 1
    packets, bad = assemble(map(bytes, frames))
    assert np.array_equal(packets, np.delete(sent, damaged, axis=0)) and bad == 1


def test_a_sender_without_crcs_has_its_packets_flagged_and_never_shifted():
    sent = random_packets(2000)
    packets, bad = assemble([baseband_frame(rows.tobytes()) for rows in np.split(sent, 400)], flags_bad=True)
    assert np.array_equal(packets[:, 2:], sent[:, 2:]) and bad > 1950


def test_a_repeated_packet_keeps_the_standard_place_whatever_its_crc():
    for crc in range(256):
        sent = with_crc(PACKETS[:1], crc).repeat(4, axis=0)
        assert np.array_equal(assemble(baseband_frames(sent, [376] * 2))[0], sent), crc


@either_place
@pytest.mark.parametrize("content", ["random", "television", "null packets"])
def test_a_few_packets_tell_the_place(content, crc_is_last):
    (frame,) = baseband_frames(CONTENTS[content], [800], crc_is_last)
    assert np.array_equal(PacketAssembler(False).add(read_header(frame), frame, True), CONTENTS[content][:4])


def test_packets_that_never_tell_the_place_do_not_wait_for_the_end():
    assembler, frame = PacketAssembler(False), baseband_frame(bytes(10 * 188))
    assert sum(len(assembler.add(read_header(frame), frame, True)) for _ in range(7)) == 69


def test_the_other_streams_are_named_together_and_once():
    choice, news = StreamChoice(None), []
    for stream in [3, 9, 3, 9, 3, 7, 200] * 20:
        choice.see(read_header(baseband_frame(bytes(200), SEVERAL_TRANSPORT_STREAMS, stream)))
        news.append([header.stream for header in choice.news(has_ended=False)])
    assert [streams for streams in news if streams] == [[9, 7, 200]] and not choice.news(has_ended=True)


@pytest.mark.parametrize("time_bytes", [0, 2, 3])
@either_place
def test_deleted_null_packets_come_back_and_times_go(time_bytes, crc_is_last):
    sent = np.c_[PACKETS[:4], np.full((4, time_bytes), 7), [0, 2, 0, 1]].astype(np.uint8)
    flags = ONE_TRANSPORT_STREAM | DELETES_NULL_PACKETS
    packets, _ = assemble(baseband_frames(sent, [300, sent.size - 300], crc_is_last, flags=flags))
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


def test_two_senders_that_take_turns_under_one_name_lose_no_packet():
    sent = [random_packets(41, seed) for seed in (1, 2)]
    turns = [baseband_frames(packets, [size] * 8) for packets, size in zip(sent, (869, 464), strict=True)]
    assembler, breaks, parts = PacketAssembler(False), 0, []
    for frame in (frame for turn in zip(*turns, strict=True) for frame in turn):
        breaks += assembler.is_broken_by(read_header(frame))
        parts.append(assembler.add(read_header(frame), frame, True))
    received = np.concatenate([*parts, assembler.interrupt()])
    assert sorted(map(bytes, received)) == sorted(map(bytes, [*sent[0][:36], *sent[1][:19]])) and breaks == 1
