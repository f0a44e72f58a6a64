"""AM-RELDEC's online adaptation, beside a running decoder."""

import functools
import math
import threading
from collections import deque
from typing import Any

import numpy as np
import pmt

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.blocks.coding.decoder_options import llr_sign, policy_message
from reldec_sdr.blocks.coding.table_messages import table_message
from reldec_sdr.blocks.gateway import tags
from reldec_sdr.blocks.gateway.base import Block, Buffers, signature
from reldec_sdr.channel.awgn import esn0_from_ebn0
from reldec_sdr.codes import Code, load_code
from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.estimation import estimate_channel
from reldec_sdr.modem.modulation import bits_per_symbol
from reldec_sdr.modem.pilots import FrameFormat, require_frame_format
from reldec_sdr.policy import Policy, default_policy, load_policy
from reldec_sdr.training import adapt
from reldec_sdr.worker import LatestJobWorker

SOURCES = ("estimate", "known-frames")

# Further out, frames are all lost or all clean, and teach a schedule nothing new.
_EBN0_RANGE_DB = (-5.0, 15.0)


class am_reldec_adapter(Block):
    """Adapts the global policy whenever Es/N0 has moved, and publishes the result on the `policy` port.

    That is its schedule, and its search if it has one. The shipped policy suits every SNR, so adapting it
    gains little or nothing. What gains is the channel table, under interference.

    Es/N0 in dB arrives on the `snr` port (a number, a pair that ends in one, or a dictionary), or as an
    `esn0_db` or stock `snr` tag on the first input. Adapting runs on its own thread, always from the global
    policy and for the latest estimate only.

    Given `frame`, it also adapts the channel table, and publishes that on the `table` port for a
    `pilot_demapper`. Its input then takes the frames of symbols that the demapper takes. It learns from their
    pilots and from those that decode, on another thread.

    Args:
        code: a Code, a built-in name or a matrix file.
        policy: the global Policy or its file; by default the shipped one.
        threshold_db: how far Es/N0 must move from where the last adaptation was asked for.
        modulation: its name, to turn Es/N0 into Eb/N0. That of `frame` overrides it.
        source: "estimate" adapts on frames simulated at the estimate; the one input, of complex symbols,
            is optional and read only for its tags. "known-frames" adapts on the next frames received: input
            0 takes their n soft bits and input 1 the n bits that were sent.
        frames: how many frames an adaptation learns from.
        min_interval: seconds of rest after each adaptation.
        positive_bit: as for `reldec_decoder`, for known frames.
        frame: the FrameFormat of the input, or None to adapt the policy alone.
        table: the global ChannelTable or its file; by default the shipped one.

    Attributes:
        adaptations: adapted policies published so far.
        adapted_esn0_db: the estimate behind the latest of them, or None.
        table_adaptations: channel tables published so far.
    """

    def __init__(
        self,
        code: Code | PathLike,
        policy: Policy | PathLike | None = None,
        threshold_db: float = 1.0,
        modulation: str = "bpsk",
        source: str = "estimate",
        frames: int = 75,
        min_interval: float = 0.1,
        positive_bit: int = 1,
        seed: int = 0,
        frame: FrameFormat | None = None,
        table: ChannelTable | PathLike | None = None,
    ) -> None:
        uses_frames = require_choice("source", source, SOURCES) == "known-frames"
        super().__init__(signature([np.float32, np.uint8]) if uses_frames else signature([np.complex64], 0))
        self.code = load_code(code)
        self.policy = _global_policy(policy, self.code)
        self._publishing = threading.Lock()
        self.adaptations = 0
        self.adapted_esn0_db: float | None = None
        self._threshold_db = require_number("threshold_db", threshold_db, 0)
        width = bits_per_symbol(modulation if frame is None else require_frame_format(frame).constellation)
        self._esn0_over_ebn0_db = esn0_from_ebn0(0, self.code.rate, width)
        self._frames = require_integer("frames", frames, 1, 10_000)
        min_interval = require_number("min_interval", min_interval, 0, 3600)
        self._sign = llr_sign(positive_bit)
        self._seed = require_integer("seed", seed, 0)
        self._asked_esn0_db: float | None = None
        self._known: deque[tuple[np.ndarray, np.ndarray]] | None = None
        if uses_frames:
            self._known = deque(maxlen=self._frames)
        self._frames_to_wait = 0
        self._demapper = _demapper_for(self.code, frame, table, uses_frames)
        self._received: deque[np.ndarray] = deque(maxlen=self._frames)
        self.table_adaptations = 0
        self._frame_items = self.code.n if uses_frames else 1 if frame is None else frame.symbols
        if self._frame_items > 1:
            self.set_output_multiple(self._frame_items)
            self.set_max_noutput_items(self._frame_items)
        self._worker, self._table_worker = (
            LatestJobWorker(
                self.name(), min_interval, lambda error: self.logger.error(f"could not adapt: {error}")
            )
            for _ in range(2)
        )
        self._out, self._table_out = self.add_message_output("policy"), self.add_message_output("table")
        self.add_message_input("snr", lambda message: self._note(_esn0_db_of(message)))

    def set_policy(self, policy: Policy | PathLike | None) -> None:
        """Publish this global policy now, and adapt it at the next estimate. None is the shipped one.

        One that does not fit raises ValueError, and the old one stays.
        """
        chosen = _global_policy(policy, self.code)
        with self._publishing:
            self.policy, self.adapted_esn0_db, self._asked_esn0_db = chosen, None, None
            self._out.publish(policy_message(chosen))

    def start(self) -> bool:
        self._worker.start()
        self._table_worker.start()
        return super().start()

    def stop(self) -> bool:
        self._worker.stop()
        self._table_worker.stop()
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._frame_items] * ninputs

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        length = min(map(len, inputs))
        length -= length % self._frame_items
        if self._demapper is not None:
            length = self._keep_frames(self._demapper, inputs[0][:length])
        for tag in self.get_tags_in_window(0, 0, length):
            if (pmt.eq(tag.key, tags.ESN0_DB) or pmt.eq(tag.key, tags.STOCK_SNR)) and pmt.is_real(tag.value):
                self._note(pmt.to_double(tag.value))
        if self._known is not None:
            llr, sent = (items[:length].reshape(-1, self.code.n) for items in inputs)
            self._collect(self._known, llr * self._sign, sent.copy())
        self.consume_each(length)
        return 0

    def _keep_frames(self, demapper: AdaptiveDemapper, symbols: np.ndarray) -> int:
        """Queue the whole frames before any misplaced start, and return how many symbols that uses up."""
        first, size = self.nitems_read(0), self._frame_items
        starts = (tag.offset - first for tag in self.get_tags_in_window(0, 0, len(symbols), tags.FRAME_START))
        length = min((start for start in starts if start % size), default=len(symbols))
        if length >= size:
            self._received.extend(symbols[: length - length % size].reshape(-1, size)[-self._frames :].copy())
            self._table_worker.submit(functools.partial(self._adapt_table, demapper))
        return length

    def _adapt_table(self, demapper: AdaptiveDemapper) -> None:
        frame = demapper.frame
        received = np.array([self._received.popleft() for _ in range(len(self._received))])
        if not len(received):
            return
        estimate = estimate_channel(received[:, frame.known_positions], frame.known_symbols)
        demapper.demap_and_learn(received, estimate.gain, estimate.noise_variance)
        self._table_out.publish(table_message(load_channel_table(demapper.table)))
        self.table_adaptations += 1

    def _note(self, esn0_db: float) -> None:
        # The stock estimators give NaN at low SNR.
        if not math.isfinite(esn0_db):
            return
        asked = self._asked_esn0_db
        if asked is not None and abs(esn0_db - asked) <= self._threshold_db:
            return
        self._asked_esn0_db = esn0_db
        if self._known is None:
            ebn0_db = float(np.clip(esn0_db - self._esn0_over_ebn0_db, *_EBN0_RANGE_DB))
            self._worker.submit(functools.partial(self._adapt, esn0_db, ebn0_db=ebn0_db, frames=self._frames))
        elif not self._frames_to_wait:
            self._frames_to_wait = self._frames

    def _collect(
        self, known: deque[tuple[np.ndarray, np.ndarray]], llr: np.ndarray, sent: np.ndarray
    ) -> None:
        if not self._frames_to_wait:
            return
        known.extend(zip(llr, sent, strict=True))
        self._frames_to_wait = max(0, self._frames_to_wait - len(llr))
        if not self._frames_to_wait:
            llr, sent = map(np.array, zip(*known, strict=True))
            self._worker.submit(functools.partial(self._adapt, self._asked_esn0_db, llr=llr, codewords=sent))

    def _adapt(self, esn0_db: float | None, **examples: Any) -> None:
        start = self.policy
        adapted = adapt(start, self.code, seed=self._seed + self.adaptations, **examples)
        with self._publishing:
            if self.policy is start:  # or else it would undo set_policy
                self._out.publish(policy_message(adapted))
                self.adapted_esn0_db = esn0_db
                self.adaptations += 1


def _global_policy(policy: Policy | PathLike | None, code: Code) -> Policy:
    chosen = load_policy(policy) if policy else default_policy()
    chosen.require_fits(code)
    return chosen


def _demapper_for(
    code: Code, frame: FrameFormat | None, table: ChannelTable | PathLike | None, uses_frames: bool
) -> AdaptiveDemapper | None:
    if frame is None:
        if table:
            raise ValueError("adapting a channel table needs frame, the FrameFormat of the symbols received")
        return None
    if uses_frames:
        raise ValueError('with frame, the input takes symbols and nothing known; leave source at "estimate"')
    if frame.code.fingerprint != code.fingerprint:
        raise ValueError(f"frame carries the code {frame.code.name}, but code is {code.name}")
    return AdaptiveDemapper(frame, load_channel_table(table))


def _esn0_db_of(message: Any) -> float:
    value = pmt.to_python(message)
    if isinstance(value, dict):
        value = value.get(str(tags.ESN0_DB), value.get(str(tags.STOCK_SNR)))
    elif isinstance(value, tuple) and value:
        value = value[-1]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected Es/N0 in dB, not {message}")
    return float(value)
