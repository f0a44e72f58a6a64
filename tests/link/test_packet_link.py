from pathlib import Path

import numpy as np
import pytest
from support.air import BPSK, QPSK, through_air

import reldec_sdr as rs
from reldec_sdr.link import packet_frames
from reldec_sdr.link.file_frames import FileAssembler, FileSplitter
from reldec_sdr.link.frame_marks import PACKET_KINDS, mark_frames, read_marks
from reldec_sdr.link.packet_frames import PacketAssembler, PacketSplitter

WRAN = BPSK.code
STORED = Path(__file__).parent / "data" / "packet-frames-1.hex"
STORED_PACKETS = [b"!", b"A packet of three frames, whose number has just wrapped."]


@pytest.fixture(autouse=True)
def _seeded_senders(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(packet_frames.secrets, "randbits", lambda bits: int(rng.integers(2**bits)))


def assemble(assembler, frames):
    return [whole for row, frame in enumerate(read_marks(frames)) if (whole := assembler.add(frame, row))]


def test_the_stored_frames_are_still_sent_and_read():
    lines = [list(bytes.fromhex(line)) for line in STORED.read_text().split()]
    frames = np.unpackbits(np.array(lines, np.uint8), axis=1)
    assert [payload for payload, _ in assemble(PacketAssembler(WRAN), frames)] == STORED_PACKETS
    splitter = PacketSplitter(WRAN, 0x1234_FFFF_FFFF)
    assert np.array_equal(np.vstack([splitter.frames(each) for each in STORED_PACKETS]), frames)


@pytest.mark.parametrize("seed", range(30))
def test_a_packet_is_never_wrong_doubled_or_spliced(seed):
    """Across restarts, lost, damaged and repeated frames, wrapped numbers and identical payloads."""
    rng = np.random.default_rng(seed)
    choices = [rng.bytes(size) for size in (1, 16, 17, 60, 60, 60, 150)]
    sent, owners, air, whole, countable = [], [], [], [], 0
    for run in range(4):
        # Two runs share a label, and two wrap.
        origin = [7 << 32 | 2**32 - 5, 7 << 32 | 2**31, 8 << 32 | 2**32 - 5, None][run]
        splitter, loss, heard = PacketSplitter(WRAN, origin), rng.choice([0, 0.1, 0.5]), []
        for _ in range(15):
            sent.append(choices[rng.integers(len(choices))])
            frames = splitter.frames(sent[-1])
            rows = np.tile(np.arange(len(frames)), rng.integers(1, 3))
            rows = rows[rng.random(len(rows)) >= loss]
            copies, is_damaged = frames[rows], rng.random(len(rows)) < loss / 2
            copies[is_damaged, rng.integers(WRAN.k - 32)] ^= 1
            air += list(copies)
            owners += [len(sent) - 1] * len(rows)
            heard += [len(sent) - 1] * (not is_damaged.all())
            whole += [len(sent) - 1] * (len(set(rows[~is_damaged])) == len(frames))
            if len(heard) > 1 and rng.random() < 0.2:  # an echo of an earlier packet of this run
                row = owners.index(heard[-2])
                air.append(air[row])
                owners.append(owners[row])
        countable += heard[-1] - heard[0] + 1 if heard else 0
    assembler = PacketAssembler(WRAN)
    received = assemble(assembler, np.array(air))
    assembler.give_up()
    assert [{owners[row] for row in rows} for _, rows in received] == [{each} for each in whole]
    assert [payload for payload, _ in received] == [sent[each] for each in whole]
    assert assembler.lost == countable - len(whole)


def test_halves_of_two_packets_with_the_very_same_number_make_none():
    first, second = (PacketSplitter(WRAN, 5).frames(bytes([value]) * 60) for value in (1, 2))
    assembler = PacketAssembler(WRAN)
    assert not assemble(assembler, np.vstack([first[:2], second[2:]]))
    assert assemble(assembler, second)[0][0] == b"\2" * 60


def test_two_senders_may_take_turns_frame_by_frame():
    first, second = (PacketSplitter(WRAN).frames(bytes([value]) * 60) for value in (1, 2))
    assembler = PacketAssembler(WRAN)
    received = assemble(assembler, np.stack([first, second], axis=1).reshape(-1, WRAN.k))
    assert [payload[0] for payload, _ in received] == [1, 2] and assembler.lost == 0


@pytest.mark.parametrize(
    ("frame", "rate", "gap"), [(BPSK, 4, 32), (BPSK, 2, 0), (QPSK, 6, 12), (QPSK, 32, 32), (BPSK, 4, 500)]
)
def test_each_packet_comes_out_with_its_own_burst_after_any_silence(frame, rate, gap):
    rng = np.random.default_rng(rate + gap)
    transmitter, receiver = rs.PacketTransmitter(frame, rate, gap=gap), rs.PacketReceiver(frame, rate)
    samples = 0
    for _ in range(25):
        payload, silence = rng.bytes(rng.integers(1, 50)), rng.integers(600 * rate) * rng.integers(2)
        stream = np.r_[np.zeros(silence), transmitter.push(payload)]
        (packet,) = receiver.push(through_air(2 * stream, 12, rate=rate, offset=0, seed=samples))
        assert packet.payload == payload
        assert packet.start == pytest.approx(samples + silence + 6 * rate, abs=rate / 4)
        assert packet.esn0_db == pytest.approx(12, abs=1)
        samples += len(stream)
    assert (transmitter.packets, receiver.packets, receiver.lost_packets) == (25, 25, 0)


def test_the_longest_packet_arrives_and_a_longer_one_is_refused():
    payload, transmitter = np.random.default_rng(0).bytes(65_535), rs.PacketTransmitter(QPSK, 2)
    assert [each.payload for each in rs.PacketReceiver(QPSK, 2).push(transmitter.push(payload))] == [payload]
    for wrong in (b"", payload + b"!", "text", 5, np.arange(3)):
        with pytest.raises(ValueError, match="a packet"):
            transmitter.push(wrong)
    with pytest.raises(ValueError, match="96 information bits"):
        rs.PacketTransmitter(rs.FrameFormat("ft8"))


def test_a_weak_link_delivers_or_counts_every_packet_and_repeats_save_some():
    payloads, lost = [bytes([index]) * 100 for index in range(40)], []
    for repeats in (1, 2):
        transmitter, receiver = (
            rs.PacketTransmitter(BPSK, amplitude=1, repeats=repeats),
            rs.PacketReceiver(BPSK),
        )
        packets = receiver.push(through_air(np.concatenate([*map(transmitter.push, payloads)]), 0))
        received = [each.payload for each in packets + receiver.flush()]
        assert received == [each for each in payloads if each in received]
        assert len(received) + receiver.lost_packets == 40
        lost.append(receiver.lost_packets)
    assert lost[0] > 2 * lost[1] + 3


def test_a_packet_that_is_cut_short_is_counted_after_a_silence():
    receiver, burst = rs.PacketReceiver(BPSK), rs.PacketTransmitter(BPSK).push(bytes(100))
    assert not receiver.push(burst[:4000]) and receiver.lost_packets == 0
    assert not [packet for _ in range(30) for packet in receiver.push(np.zeros(1000))]
    assert receiver.lost_packets == 1


def test_each_receiver_says_what_it_hears_instead():
    newer = mark_frames(np.zeros((3, 28), np.uint8), WRAN.k, PACKET_KINDS[1], 1)
    for frames, words in (
        (FileSplitter(WRAN, bytes(99)).frames(np.arange(3)), "a file"),
        (newer, "format 2"),
    ):
        said = []
        receiver, samples = rs.PacketReceiver(BPSK, report=said.append), rs.LinkTransmitter(BPSK).push(frames)
        assert not receiver.push(samples) + receiver.push(samples)
        assert len(said) == 1 and words in said[0]
    assembler = FileAssembler(WRAN)
    assert assembler.add(PacketSplitter(WRAN).frames(b"hello")) is None
    assert assembler.shortfall == "packets are being sent, not a file"
