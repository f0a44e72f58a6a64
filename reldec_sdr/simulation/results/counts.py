"""What a simulation counts, and the rates and confidence intervals that follow from the counts."""

import math
from dataclasses import dataclass, field, fields

from reldec_sdr.channel.awgn import esn0_from_ebn0
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.results.channel_names import modulation_of

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Sums over frames."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    undetected_errors: int = 0  # wrong frames that the decoder called valid
    rescued: int = 0  # frames whose word is only the best guess of a search
    wrong_rescued: int = 0
    iterations: int | None = None  # None if a user's decoder or a result file of version 1 does not tell
    messages: int = 0  # check-to-variable messages sent
    computed: int = 0  # messages computed, whether sent or not
    squared_bit_errors: int = 0  # each frame's bit errors, squared: the BER's variance needs them
    decode_ns: int = 0  # time inside the decoder, over all threads; the one sum that varies between runs


COUNTS = tuple(count.name for count in fields(Counts))


@dataclass(frozen=True, kw_only=True)
class SimulationResult(Counts):
    """One decoder at one point. A rate is NaN until a frame has been decoded."""

    ebn0_db: float | None  # None where the point is a probability
    probability: float | None = None  # of a flip or an erasure
    decoder: str  # its label
    code: str
    n: int
    k: int
    codewords: str  # random or all-zero
    modulation: str
    channel: str
    interleaver: str = ""  # empty if the bits go out in order
    demapper: str = ""  # empty if it is the exact one for Gaussian noise
    count_bits: str  # info: errors are counted over the k information bits; all: over the n bits sent
    complete: bool = False  # whether the limit on frames or on frame errors has been reached
    settings: str = field(default="", repr=False)  # all that decides the counts, as key=value words

    @property
    def point(self) -> float:
        """The Eb/N0 or the probability, whichever it has."""
        point = self.probability if self.ebn0_db is None else self.ebn0_db
        return math.nan if point is None else point

    @property
    def esn0_db(self) -> float | None:
        """None if the channel has no symbols."""
        modulation = modulation_of(self.modulation, self.settings)
        if self.ebn0_db is None or modulation is None:
            return None
        return round(esn0_from_ebn0(self.ebn0_db, self.k / self.n, modulation.bits_per_symbol), 5) + 0.0

    @property
    def is_transport_block(self) -> bool:
        return TransportBlock.is_name(self.code)

    @property
    def bits_per_frame(self) -> int:
        return self.k if self.count_bits == "info" else self.n

    @property
    def fer(self) -> float:
        return self._per_frame(self.frame_errors)

    @property
    def bler(self) -> float:
        """The block error rate: `fer`, under 5G's name for it."""
        return self.fer

    @property
    def ber(self) -> float:
        return self._per_frame(self.bit_errors) / self.bits_per_frame

    @property
    def undetected_rate(self) -> float:
        return self._per_frame(self.undetected_errors)

    @property
    def iterations_per_frame(self) -> float:
        """The mean of `DecodeResult.iterations`; NaN if unknown."""
        return math.nan if self.iterations is None else self._per_frame(self.iterations)

    @property
    def messages_per_frame(self) -> float:
        return self._per_frame(self.messages)

    @property
    def computed_per_frame(self) -> float:
        return self._per_frame(self.computed)

    @property
    def throughput_mbps(self) -> float:
        """Information Mb/s of the decoder alone, on one thread."""
        return 1e3 * self.frames * self.k / self.decode_ns if self.decode_ns else math.nan

    @property
    def fer_interval(self) -> tuple[float, float]:
        """The 95% Clopper-Pearson interval of the FER."""
        return clopper_pearson(self.frame_errors, self.frames)

    @property
    def undetected_interval(self) -> tuple[float, float]:
        return clopper_pearson(self.undetected_errors, self.frames)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """A 95% interval of the BER that allows for bit errors coming in bursts, a frame at a time.

        It is Clopper-Pearson's at the effective sample size: the independent bits that give this variance.
        """
        bits = self.frames * self.bits_per_frame
        spread = self.frames * self.squared_bit_errors - self.bit_errors**2
        trials: float = self.frames
        if spread > 0:
            trials = min(bits, self.frames * self.bit_errors * (bits - self.bit_errors) / spread)
        return clopper_pearson(self.ber * trials, trials)

    def _per_frame(self, total: int) -> float:
        return total / self.frames if self.frames else math.nan


def clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(events, trials - events + 1, tail) if events > 0 else 0
    high = betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1
    return float(low), float(high)
