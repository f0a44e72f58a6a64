"""DVB-S2 without GNU Radio, with what its transmitter cannot send: changing modes, and several streams."""

import struct
from functools import cache

import numpy as np
from scipy import fft

import reldec_sdr as rs
from reldec_sdr.channel.impairments import gaussian_noise, shift
from reldec_sdr.dvb import Bch, Received
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.modes import ALL_MODES
from reldec_sdr.dvb.sequences import PILOT, baseband_scrambler, header_symbols, symbol_scrambler
from reldec_sdr.modem.pulses import raised_cosine_spectrum

ONE_TRANSPORT_STREAM, SEVERAL_TRANSPORT_STREAMS, GENERIC_STREAM = 0xF0, 0xD0, 0x70
DELETES_NULL_PACKETS = 0x04
DUMMY = np.r_[header_symbols(0), PILOT * symbol_scrambler(0)[:3240]]
LEAD = 40  # symbols of silence before and after a signal


def mode_of(name, size="normal", pilots=True):
    """As in mode_of("qpsk 1/2")."""
    wanted = (*name.split(), size, pilots)
    return next(m for m in ALL_MODES.values() if (m.modulation, m.rate, m.frame_size, m.has_pilots) == wanted)


def random_packets(count, seed=0):
    """Each holds its number."""
    packets = np.random.default_rng(seed).integers(0, 256, (count, 188), np.uint8)
    packets[:, 0], packets[:, 1] = 0x47, 0x01
    packets[:, 4:8] = np.arange(count, dtype=">u4").view(np.uint8).reshape(-1, 4)
    return packets


def _after_eight_shifts(register):
    for _ in range(8):
        register = (register << 1) ^ (0x1D5 if register & 0x80 else 0)
    return register


_CRC_STEPS = [_after_eight_shifts(register) for register in range(256)]


def plain_crc8(content):
    register = 0
    for byte in content:
        register = _CRC_STEPS[register ^ byte]
    return register


def baseband_frame(field, flags=ONE_TRANSPORT_STREAM, stream=0, packet_bytes=188, first=0):
    start = 0xFFFF if first is None else 8 * first
    header = struct.pack(">BBHHBH", flags, stream, 8 * packet_bytes, 8 * len(field), 0x47, start)
    return header + bytes([plain_crc8(header)]) + field


def baseband_frames(packets, sizes, crc_is_last=False, **header):
    """Data fields of these sizes. A packet's first byte gives way to the CRC of the one before.

    With `crc_is_last`, it goes, and the packet ends with its own CRC.
    """
    rows, size = packets.copy(), packets.shape[1]
    rows[1:, 0] = [plain_crc8(row[1:].tolist()) for row in packets[:-1]]
    if crc_is_last:
        rows = np.c_[packets[:, 1:], [plain_crc8(row[1:].tolist()) for row in packets]].astype(np.uint8)
    starts = np.cumsum([0, *sizes]).tolist()
    return [
        baseband_frame(
            rows.tobytes()[start:][:length],
            packet_bytes=size,
            first=-start % size if -start % size < length else None,
            **header,
        )
        for start, length in zip(starts, sizes, strict=False)
    ]


@cache
def _layout(mode):
    return FrameLayout(mode, rs.load_code(mode.code_name), 0)


def frame_symbols(mode, content):
    layout, size = _layout(mode), mode.data_bytes + 10
    bits = np.unpackbits(np.frombuffer(content.ljust(size, b"\0"), np.uint8) ^ baseband_scrambler()[:size])
    sent = layout.sent_symbols(layout.code.encode(Bch(layout.code).encode(bits)))
    return sent * (layout.reference.T @ [1, 1j])[: mode.symbols]


def stream_of(modes, seed=0):
    """The packets that frames of these modes hold whole, and each frame's symbols. None is a dummy frame."""
    sizes = [mode.data_bytes for mode in modes if mode]
    packets = random_packets(sum(sizes) // 188 + 1, seed)
    contents = iter(baseband_frames(packets, sizes))
    return packets[:-1], [frame_symbols(mode, next(contents)) if mode else DUMMY for mode in modes]


def shape(frames, samples_per_symbol=2, rolloff=0.35):
    """Samples of unit power. Their rate is within a sample of the one asked for."""
    symbols = np.pad(np.concatenate(frames).astype(np.complex64), LEAD)
    count = round(len(symbols) * samples_per_symbol)
    edge = int(len(symbols) * (1 + rolloff) / 2) + 1
    bins = np.arange(max(-edge, -(count // 2)), min(edge + 1, (count + 1) // 2))
    gains = samples_per_symbol * raised_cosine_spectrum(bins / len(symbols), rolloff) ** 0.5
    spectrum = np.zeros(count, np.complex64)
    spectrum[bins] = fft.fft(symbols).take(bins, mode="wrap") * gains.astype(np.float32)
    return fft.ifft(spectrum, overwrite_x=True)


def through_air(samples, esn0_db, samples_per_symbol=2, offset=0.03, seed=0):
    """`offset` is a share of the symbol rate."""
    noise = gaussian_noise(
        len(samples), 10 * np.log10(samples_per_symbol) - esn0_db, np.random.default_rng(seed)
    )
    return shift(samples, offset / samples_per_symbol) + noise


def receive(samples, *arguments, piece=2**16, **options):
    """The receiver, and all that it gave."""
    receiver = rs.Dvbs2Receiver(*arguments, **options)
    parts = [receiver.push(samples[first : first + piece]) for first in range(0, len(samples), piece)]
    parts.append(receiver.flush())
    frames = [frame for part in parts for frame in part.frames]
    return receiver, Received(np.concatenate([part.packets for part in parts]), frames)


def numbers_of(packets):
    return np.ascontiguousarray(packets[:, 4:8]).view(">u4").ravel()
