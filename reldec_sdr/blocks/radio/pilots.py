"""Blocks that put a codeword in a radio frame, estimate the channel from it, and take it out again."""

from itertools import repeat
from typing import Any

import numpy as np
import pmt

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import llr_sign
from reldec_sdr.blocks.coding.table_messages import table_from_message
from reldec_sdr.blocks.gateway import pdus, tags
from reldec_sdr.blocks.gateway.base import Buffers, signature
from reldec_sdr.blocks.gateway.framed import FrameBlock
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.demapper import GAUSSIAN, AdaptiveDemapper
from reldec_sdr.modem.estimation import Smoother, estimate_channel
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format

_MAX_GAP = 2**20


class pilot_framer(FrameBlock):
    """n code bits in, one frame of unit-energy symbols out, its first tagged `frame_start`.

    `gap` symbols of silence follow each frame. Only a synchroniser takes frames with gaps between them.
    """

    def __init__(self, frame: FrameFormat, gap: int = 0) -> None:
        length = require_frame_format(frame).symbols + require_integer("gap", gap, 0, _MAX_GAP)
        super().__init__(signature([np.uint8]), signature([np.complex64]), frame.code.n, length)
        self.frame = frame

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        outputs[0][:, : self.frame.symbols] = self.frame.build(inputs[0])
        outputs[0][:, self.frame.symbols :] = 0
        unmarked = np.setdiff1d(
            np.arange(len(inputs[0])), [*self.tag_values(tags.FRAME_START, len(inputs[0]))]
        )
        self.tag_frames(tags.FRAME_START, repeat(pmt.PMT_T), rows=unmarked.astype(int))


class pilot_snr_estimator(FrameBlock):
    """Passes frames of symbols through, tagged `channel_gain`, `noise_variance` (N0) and `esn0_db`.

    It also publishes the pair ("esn0_db", value) for each frame on the `snr` port.

    Args:
        smoothing: from 0 (none) to 0.999, the weight of earlier frames in the noise variance and Es/N0.
        align_tag: the name of a tag that marks the start of a frame, or "" for none.
    """

    def __init__(
        self, frame: FrameFormat, smoothing: float = 0.0, align_tag: str = tags.FRAME_START_NAME
    ) -> None:
        length = require_frame_format(frame).symbols
        super().__init__(signature([np.complex64]), signature([np.complex64]), length, length, align_tag)
        self.frame = frame
        self._smoother = Smoother(smoothing)
        self._snr = self.add_message_output("snr")

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        outputs[0][:] = received = inputs[0]
        estimate = estimate_channel(received[:, self.frame.known_positions], self.frame.known_symbols)
        estimate = self._smoother.update(estimate)
        esn0_db = [pmt.from_double(value) for value in estimate.esn0_db.tolist()]
        self.tag_frames(tags.GAIN, map(pmt.from_complex, estimate.gain.tolist()))
        self.tag_frames(tags.NOISE_VARIANCE, map(pmt.from_double, estimate.noise_variance.tolist()))
        self.tag_frames(tags.ESN0_DB, esn0_db)
        for value in esn0_db:
            self._snr.publish(pmt.cons(tags.ESN0_DB, value))


class pilot_demapper(FrameBlock):
    """A frame of symbols in, the n LLRs of its codeword out. Dividing by the gain settles the phase.

    It uses a frame's `channel_gain` and `noise_variance` tags, and estimates any that is missing.
    For a constellation display, the `symbols` port publishes some frames' data symbols over their gain.

    Args:
        positive_bit: the bit that a positive output means: 1 as in GNU Radio, or 0 as in the library.
        align_tag: the name of a tag that marks the start of a frame, or "" for none.
        table: "gaussian" for Gaussian noise. Against interference, "shipped", a ChannelTable or its file.
            One that arrives on the `table` port replaces it.
        adapt: whether a table learns, from the pilots and from the frames that a decoder of its own decodes.
            Turn it off if an `am_reldec_adapter` does that.

    Attributes:
        demapper: the AdaptiveDemapper, whose `table` is the one in use.
        table_swaps: tables taken from the port so far.
    """

    def __init__(
        self,
        frame: FrameFormat,
        positive_bit: int = 1,
        align_tag: str = tags.FRAME_START_NAME,
        table: ChannelTable | PathLike | None = GAUSSIAN,
        adapt: bool = True,
    ) -> None:
        length = require_frame_format(frame).symbols
        super().__init__(signature([np.complex64]), signature([np.float32]), length, frame.code.n, align_tag)
        self.frame = frame
        self._sign = llr_sign(positive_bit)
        self.demapper = AdaptiveDemapper(frame, table, adapt)
        self.table_swaps = 0
        self._symbols = self.add_message_output("symbols")
        self.add_message_input("table", self._swap_table)

    def _swap_table(self, message: Any) -> None:
        self.demapper.start_from(table_from_message(message))
        self.table_swaps += 1

    def process(self, inputs: Buffers, outputs: Buffers) -> None:
        received = inputs[0]
        estimate = estimate_channel(received[:, self.frame.known_positions], self.frame.known_symbols)
        gain, variance = estimate.gain, estimate.noise_variance
        for row, value in self.tag_values(tags.GAIN, len(received)).items():
            gain[row] = pmt.to_complex(value)
        for row, value in self.tag_values(tags.NOISE_VARIANCE, len(received)).items():
            variance[row] = pmt.to_double(value)
        np.multiply(self.demapper.demap_and_learn(received, gain, variance), self._sign, out=outputs[0])
        if gain[-1] and self._symbols.is_connected:
            symbols = received[-1, self.frame.data_positions].astype(np.complex128) / gain[-1]
            self._symbols.publish(pdus.make(pmt.make_dict(), symbols.astype(np.complex64)))
