"""The link's samples through a simulated channel, without GNU Radio."""

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel import impairments

BPSK, QPSK = (rs.FrameFormat("wran-384-256", modulation) for modulation in ("bpsk", "qpsk"))


def transmit(frame, count, *, rate=4, gap=0, seed=0):
    """Random bits, and their samples at a power of 1."""
    bits = frame.code.random_bits(count, np.random.default_rng(seed))
    transmitter = rs.LinkTransmitter(frame, rate, gap=gap, amplitude=1)
    return bits, np.concatenate([transmitter.push(bits), transmitter.flush()])


def through_air(samples, esn0_db, *, rate=4, offset=0.01, seed=1):
    noise = impairments.gaussian_noise(
        len(samples), 10 * np.log10(rate) - esn0_db, np.random.default_rng(seed)
    )
    return impairments.shift(samples, offset / rate) + noise


def receive(frame, samples, *, rate=4, piece=None, **options):
    receiver, piece = rs.LinkReceiver(frame, rate, **options), piece or len(samples)
    parts = [receiver.push(samples[first : first + piece]) for first in range(0, len(samples), piece)]
    return rs.ReceivedFrames.join([*parts, receiver.flush()])


def lost(bits, frames):
    received = {row.tobytes() for row in frames.bits[frames.valid]}
    return sum(row.tobytes() not in received for row in bits)
