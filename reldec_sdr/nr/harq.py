"""What a receiver keeps between the transmissions of a transport block."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.settings import WaterfallModel
from reldec_sdr.nr import soft_bits
from reldec_sdr.nr.rate_matching import Transmission
from reldec_sdr.nr.segmentation import Segmentation

# With no information bits its scale is a plain measure of level, which known bits do not sway.
_YARDSTICK = WaterfallModel(0, 0, 14)
_SAME_LEVEL_OCTAVES = 0.6


def _joined(soft: NDArray[np.float32]) -> NDArray[np.float32]:
    return soft.reshape(len(soft), soft.shape[1] * soft.shape[2])


class HarqBuffer:
    """The soft bits of one HARQ process, or of a batch of them. Pass it to each `TransportBlock.decode`.

    Transmissions may differ in redundancy version, coded bits, modulation and layers. Call `reset` before new
    data. One thread at a time may use a buffer.
    """

    transmissions: int
    """How many have been combined."""
    soft: NDArray[np.float32]
    """(frames, code blocks, codeword bits without fillers): the summed LLRs."""
    levelled: NDArray[np.float32] | None
    """If transmissions differ in level, their sum at the first one's. Either the channel or the receiver's
    gain has changed, and only decoding tells which."""
    received: NDArray[np.bool_]
    """(codeword bits without fillers,): whether any transmission has carried the bit."""
    blocks: NDArray[np.uint8]
    """(frames, code blocks, K'): the latest decisions."""
    passed: NDArray[np.bool_]
    """(frames, code blocks): whose CRC held. These are not decoded again."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self._segmentation: Segmentation | None = None
        self._first_scales: NDArray[np.float32] | None = None
        self.transmissions, self.levelled = 0, None
        self._allocate(0, 0, 0, 0)

    def prepare(self, segmentation: Segmentation, frames: int, word_bits: int) -> None:
        """Size an empty buffer, or check that a used one holds the same kind of blocks."""
        if self._segmentation is None:
            self._allocate(frames, segmentation.code_blocks, word_bits, segmentation.block_bits)
            self._segmentation = segmentation
        elif (segmentation, frames) != (self._segmentation, len(self.soft)):
            held, given = (
                f"{count} of {plan.payload_bits} bits on base graph {plan.base_graph}"
                for plan, count in ((self._segmentation, len(self.soft)), (segmentation, frames))
            )
            raise ValueError(
                f"the HARQ buffer holds other transport blocks ({held}, not {given}); reset() it"
            )

    def add(
        self, llr: NDArray[np.float32], transmission: Transmission, may_differ_in_gain: bool = False
    ) -> None:
        """Combine the LLRs (frames, G) of a transmission with those held."""
        if may_differ_in_gain:
            self._level(llr, transmission)
        soft_bits.accumulate(llr, transmission.positions, _joined(self.soft))
        self.received |= transmission.sent
        self.transmissions += 1

    def _level(self, llr: NDArray[np.float32], transmission: Transmission) -> None:
        scales = _YARDSTICK.scales(llr)
        if self._first_scales is None:
            self._first_scales = scales
        gains = scales.astype(np.float64) / self._first_scales
        if self.levelled is None and (np.abs(np.log2(gains)) > _SAME_LEVEL_OCTAVES).any():
            self.levelled = self.soft.copy()
        if self.levelled is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                soft_bits.accumulate(
                    (llr * gains[:, None]).astype(np.float32), transmission.positions, _joined(self.levelled)
                )

    def _allocate(self, frames: int, code_blocks: int, word_bits: int, block_bits: int) -> None:
        self.soft = np.zeros((frames, code_blocks, word_bits), np.float32)
        self.received = np.zeros(word_bits, bool)
        self.blocks = np.zeros((frames, code_blocks, block_bits), np.uint8)
        self.passed = np.zeros((frames, code_blocks), bool)
