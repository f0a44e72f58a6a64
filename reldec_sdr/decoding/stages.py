"""`Stages`: takes checked frames through a decoder's engine, its cascade if it has one, and the vetting."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.cascade import Calibration, Cascade
from reldec_sdr.decoding.engines import Engine, FloatEngine
from reldec_sdr.decoding.int8_engine import Int8Engine
from reldec_sdr.decoding.llr import ColumnMap
from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.decoding.settings import PROFILES, Settings
from reldec_sdr.decoding.threads import UNINTERRUPTED_SECONDS, piece_size, run_pieces
from reldec_sdr.decoding.vetting import Vetting
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import LoneOutputs, Outputs


class Stages:
    def __init__(self, code: Code, graph: TannerGraph, settings: Settings, threads: int) -> None:
        self._edges, self._threads = code.edges, threads
        engine = Int8Engine if settings.name in PROFILES else FloatEngine
        self._engine: Engine = engine(code, graph, settings)
        self.lanes = self._engine.lanes
        self._cascade = Cascade(code, graph, settings, threads) if settings.name in ("auto", "best") else None
        self._column_map = ColumnMap(code)
        # Where it can, the quantiser reads the frames as they are, and turns their sign itself.
        self._skipped_ends = self._column_map.punctured_ends if engine is Int8Engine else None
        self._worst_frame_seconds = settings.max_iterations * code.edges * self._engine.seconds_per_message
        # Kernels that stop on the CRC have checked it already.
        self._unchecked_crc = None if settings.stop == "crc" else settings.crc
        is_brief = self._worst_frame_seconds < UNINTERRUPTED_SECONDS
        self._has_lone_path = is_brief and self._unchecked_crc is None
        info = code.info_positions
        self._info = slice(int(info[0]), int(info[-1]) + 1) if np.all(np.diff(info) == 1) else info
        self._code, self._settings, self.vetting = code, settings, Vetting(code, settings)

    @cached_property
    def _coset_vetting(self) -> Vetting:
        return Vetting(self._code, self._settings, has_subcode=False)

    def decode(
        self,
        values: NDArray[Any],
        posteriors: bool,
        negated: bool,
        calibrator: Calibration | None,
        has_syndrome: bool,
    ) -> DecodeResult:
        """`values` is (frames, n) or one frame (n,), and positive for bit 1 if `negated`."""
        vetting = self._coset_vetting if has_syndrome else self.vetting
        if values.ndim == 2:
            return self._decode_batch(values, posteriors, negated, calibrator, vetting)
        if posteriors or negated or calibrator or not self._has_lone_path:
            return self._decode_batch(values[None], posteriors, negated, calibrator, vetting).frame(0)
        return self._decode_lone(values, vetting)

    def _decode_lone(self, values: NDArray[Any], vetting: Vetting) -> DecodeResult:
        engine, column_map = self._engine, self._column_map
        out = LoneOutputs(column_map.columns)
        if self._skipped_ends is None:
            engine.decode(column_map.spread(values[None]), out, 0)
        else:
            out.punctured_first, out.punctured_last = self._skipped_ends
            engine.decode(column_map.as_sent(values[None]), out, 0)
        result = DecodeResult(out.codewords[self._info], out.codewords, *out.scalars(), None, self._edges)
        is_final = vetting.passes(values, out.codewords) if result.valid else self._cascade is None
        if is_final:
            return result
        batch = Outputs(1, column_map.columns, False)
        batch.codewords[0], batch.valid[0], batch.messages[0] = (
            result.codewords,
            result.valid,
            result.messages,
        )
        batch.unsent[0] = result.unsent
        if self._cascade is not None and not result.valid:
            self._cascade.retry(values[None], False, batch, None)
        vetting.apply(values[None], False, batch)
        return self._result(batch).frame(0)

    def _decode_batch(
        self,
        frames: NDArray[Any],
        posteriors: bool,
        negated: bool,
        calibrator: Calibration | None,
        vetting: Vetting,
    ) -> DecodeResult:
        out = self._run(frames, posteriors, negated)
        if self._unchecked_crc is not None:
            np.logical_and(out.valid, self._unchecked_crc.holds(out.codewords[:, self._info]), out=out.valid)
        if self._cascade is not None:
            self._cascade.retry(frames, negated, out, calibrator)
        vetting.apply(frames, negated, out)
        return self._result(out)

    def _result(self, out: Outputs) -> DecodeResult:
        counts = out.valid, out.rescued, out.messages, out.unsent
        return DecodeResult(out.codewords[:, self._info], out.codewords, *counts, out.posteriors, self._edges)

    def _run(self, frames: NDArray[Any], posteriors: bool, negated: bool) -> Outputs:
        engine, column_map = self._engine, self._column_map
        outputs = Outputs(len(frames), column_map.columns, posteriors)
        prepare: Callable[[NDArray[Any]], NDArray[Any]] = partial(column_map.spread, negated=negated)
        if self._skipped_ends is not None:
            prepare, outputs.llr_is_negated = column_map.as_sent, negated
            outputs.punctured_first, outputs.punctured_last = self._skipped_ends
        size = piece_size(len(frames), column_map.columns, engine.lanes, self._threads)

        def decode_piece(first: int) -> None:
            engine.decode(prepare(frames[first : first + size]), outputs, first)

        worst_seconds = min(size, len(frames)) * self._worst_frame_seconds
        run_pieces(decode_piece, range(0, len(frames), size), self._threads, worst_seconds, outputs.cancel)
        return outputs
