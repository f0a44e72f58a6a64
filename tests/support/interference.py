"""Frames of symbols that have met noise and interference."""

from typing import NamedTuple

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.awgn import complex_noise, esn0_from_ebn0, noise_variance
from reldec_sdr.channel.interference import bursts, impulses

WIFI = rs.load_code("wifi-648-324")


def clicks(shape, rng):
    return impulses(shape, rng, 0.03, 15)


def one_burst(shape, rng):
    return bursts(shape, rng, 0.1, 10)


class Air(NamedTuple):
    frame: rs.FrameFormat
    sent: np.ndarray
    received: np.ndarray

    @classmethod
    def make(cls, frame, count, ebn0_db, interference=None, seed=0):
        """Each frame has a phase of its own."""
        code, rng, shape = frame.code, np.random.default_rng(seed), (count, frame.symbols)
        sent = code.encode(code.random_bits(count, rng))
        variance = noise_variance(esn0_from_ebn0(ebn0_db, code.rate, frame.bits_per_symbol))
        received = frame.build(sent) + complex_noise(shape, variance, rng)
        if interference:
            received += interference(shape, rng)
        return cls(frame, sent, received * np.exp(2j * np.pi * rng.random((count, 1))).astype(np.complex64))

    @property
    def estimated(self):
        """The arguments of a demapper."""
        estimate = rs.estimate_channel(self.received[:, self.frame.known_positions], self.frame.known_symbols)
        return self.received, estimate.gain, estimate.noise_variance

    def errors(self, llr):
        code = self.frame.code
        words = rs.Decoder.fast(code).decode(llr, warn=False).codewords[:, code.sent_positions]
        return int((words != self.sent).any(axis=1).sum())

    def doubt(self, llr):
        """The cross-entropy of the bits sent, in bits. Only true LLRs give the least."""
        return float(np.logaddexp(0, llr * (2.0 * self.sent - 1)).mean() / np.log(2))


def share_of_hits(table):
    """How often it expects over 8 times the background on a symbol between quiet neighbours."""
    return table.weights[:2, 5:].sum(axis=1).mean()
