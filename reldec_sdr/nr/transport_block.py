"""`TransportBlock`: the LDPC chain of the 5G shared channels, both ways."""

import copy
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.codes.bits import as_bits
from reldec_sdr.decoding import PROFILES, Decoder, make_decoder
from reldec_sdr.decoding.llr import as_llr
from reldec_sdr.decoding.suspicions import sign_problem
from reldec_sdr.kernels.decoder.evidence import contradict_zeros
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.nr import block_codes
from reldec_sdr.nr.harq import HarqBuffer
from reldec_sdr.nr.rate_matching import RateMatcher
from reldec_sdr.nr.segmentation import Segmentation, choose_base_graph
from reldec_sdr.policy import load_policy

MAX_PAYLOAD_BITS = 2**21
MAX_CODED_BITS = 2**24
MODULATION_ORDERS = (1, 2, 4, 6, 8, 10)
NAME_FORM = "nr-transport-block-N-K"

_NAME = re.compile(r"nr-transport-block-(\d{1,12})-(\d{1,12})")
_CACHED_DECODERS = 16
_AUTO_OPTIONS = {"max_iterations", "threads", "stop", "policy", "rule"}


@dataclass(frozen=True, eq=False)
class TransportResult:
    """One row or value a transport block. A single 1-D block gives 1-D arrays and scalars."""

    bits: NDArray[np.uint8]
    """(frames, payload_bits)."""
    valid: NDArray[np.bool_]
    """Every code block was decoded, the payload's CRC holds, and the values do not plainly contradict it."""
    code_blocks_valid: NDArray[np.bool_]
    """(frames, code blocks)."""
    messages: NDArray[np.int64]
    """Check-to-variable messages sent in this call."""
    iterations: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    """The most that any of its code blocks took in this call."""


class TransportBlock:
    """CRC, segmentation, LDPC coding and rate matching of UL-SCH and DL-SCH, without scrambling.

    Args:
        payload_bits: A, the transport block size.
        coded_bits: G, the bits of one transmission.
        rate: R, the target code rate of the MCS, which chooses the base graph; by default A / G.
        modulation_order: Qm, the bits of a symbol.
        layers: the transmission layers that the block is mapped to.
        buffer_bits: N_ref, the limit on each code block's circular buffer.
        lbrm_bits: TBS_LBRM, from which that limit follows. Give one of the two at most.
        base_graph: 1 or 2, to override the standard's choice.
        decoder: a name that `make_decoder` knows, which also gets `decoder_options` (max_iterations, threads,
            policy and so on). Decoding stops on the CRC unless `stop` says otherwise. The default is "auto",
            or "learned" if an option needs that.
        calibrate: False takes the input as true LLRs, instead of finding its scale.
    """

    def __init__(
        self,
        payload_bits: int,
        coded_bits: int,
        rate: float | None = None,
        modulation_order: int = 2,
        layers: int = 1,
        *,
        buffer_bits: int | None = None,
        lbrm_bits: int | None = None,
        base_graph: int | None = None,
        decoder: str | None = None,
        calibrate: bool = True,
        **decoder_options: Any,
    ) -> None:
        self.payload_bits = require_integer("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS)
        self.coded_bits = require_integer("coded_bits", coded_bits, 1, MAX_CODED_BITS)
        self.rate = _checked_rate(rate, self.payload_bits / self.coded_bits)
        self.modulation_order = require_integer("modulation_order", modulation_order, 1)
        if self.modulation_order not in MODULATION_ORDERS:
            raise ValueError(
                f"modulation_order is bits a symbol, one of {MODULATION_ORDERS}, not {modulation_order}"
            )
        self.layers = require_integer("layers", layers, 1, 4)
        if base_graph is None:
            base_graph = choose_base_graph(self.payload_bits, self.rate)
        self.base_graph = require_integer("base_graph", base_graph, 1, 2)
        self.segmentation = plan = Segmentation.of(self.payload_bits, self.base_graph)
        self.lifting, self.code_blocks, self.filler_bits = plan.lifting, plan.code_blocks, plan.filler_bits
        limit = _buffer_limit(buffer_bits, lbrm_bits, plan.code_blocks)
        self._matcher = RateMatcher(plan, self.coded_bits, self.modulation_order, self.layers, limit)
        self.buffer_bits, self.block_lengths = self._matcher.buffer_bits, self._matcher.block_lengths
        self.calibrate, self._decoder_options = calibrate, _with_crc_stop(decoder_options)
        self._decoder_name = _default_decoder(self._decoder_options) if decoder is None else decoder
        self._decoders: dict[block_codes.Rows, Decoder] = {}
        # Building the first decoder now reports its bad options now.
        self.decoder_for(0)

    @staticmethod
    def is_name(name: str) -> bool:
        """Whether `name` is meant for `named`."""
        return name.strip().lower().startswith(NAME_FORM.removesuffix("-N-K"))

    @classmethod
    def named(cls, name: str, **options: Any) -> "TransportBlock":
        """The block nr-transport-block-N-K, of N coded bits and K payload bits. `options` are as above."""
        match = _NAME.fullmatch(name.strip().lower())
        if not match or int(match[1]) < int(match[2]):
            raise ValueError(
                f"a transport block is named {NAME_FORM}, with the coded bits first and then the payload's, "
                f"such as nr-transport-block-11284-8456; not {name!r}"
            )
        return cls(int(match[2]), int(match[1]), **options)

    def with_decoder(self, decoder: str, **decoder_options: Any) -> "TransportBlock":
        """The same block with another decoder. It keeps the options that are not given again."""
        block = copy.copy(self)
        block._decoder_options = _with_crc_stop(self._decoder_options | decoder_options)
        block._decoder_name, block._decoders = decoder, {}
        block.decoder_for(0)
        return block

    @property
    def n(self) -> int:
        """`coded_bits`, under the name that a Code has for it."""
        return self.coded_bits

    @property
    def k(self) -> int:
        """`payload_bits`, under the name that a Code has for it."""
        return self.payload_bits

    @property
    def name(self) -> str:
        return f"nr-transport-block-{self.coded_bits}-{self.payload_bits}"

    def random_bits(self, frames: int, rng: np.random.Generator | int | None = None) -> NDArray[np.uint8]:
        """Uniform payloads, (frames, payload_bits), from a NumPy generator or a seed."""
        shape = require_integer("frames", frames, 0), -(-self.k // 64)
        words = np.random.default_rng(rng).integers(0, 2**64, shape, dtype=np.uint64)
        return np.unpackbits(words.astype("<u8", copy=False).view(np.uint8), axis=1, count=self.k)

    def encode(self, bits: ArrayLike, rv: int = 0) -> NDArray[np.uint8]:
        """Payloads, (frames, payload_bits) or one in 1-D, to the bits of redundancy version `rv`."""
        payload = as_bits(bits, self.payload_bits)
        code = block_codes.block_code(self.segmentation, block_codes.all_rows(self.segmentation))
        words = code.encode(self.segmentation.split(np.atleast_2d(payload)))
        sent = words.reshape(-1, self.code_blocks * code.n).take(
            self._matcher.transmission(rv).positions, axis=1
        )
        return sent[0] if payload.ndim == 1 else sent

    def decode(
        self,
        llr: ArrayLike,
        rv: int = 0,
        harq: HarqBuffer | None = None,
        *,
        calibrate: bool | None = None,
        warn: bool = True,
    ) -> TransportResult:
        """Decode soft values, positive for bit 0, (frames, coded_bits) or 1-D.

        A `harq` buffer adds earlier ones. `calibrate` overrides the block's, and `warn` is as for a Decoder.
        """
        calibrate = self.calibrate if calibrate is None else calibrate
        values, transmission = as_llr(llr, self), self._matcher.transmission(rv)
        if harq is not None and not isinstance(harq, HarqBuffer):
            raise ValueError(f"harq must be a HarqBuffer, not {type(harq).__name__}")
        with np.errstate(over="ignore"):
            frames = np.require(np.atleast_2d(values), np.float32, ("C", "A"))
        if warn and (problem := sign_problem(values)):
            warnings.warn(problem, stacklevel=2)
            warn = False
        may_differ_in_gain, harq = calibrate and harq is not None, harq or HarqBuffer()
        harq.prepare(self.segmentation, len(frames), self._matcher.word_bits)
        harq.add(frames, transmission, may_differ_in_gain)
        counts = self._decode_pending(harq, harq.soft, calibrate, warn and not calibrate)
        if harq.levelled is not None and not harq.passed.all():
            counts += self._decode_pending(harq, harq.levelled, calibrate, False)
        bits, holds = self.segmentation.join(harq.blocks)
        # Zeros pass any 5G CRC. The decoder has vetted them too, but only after repeated bits were summed.
        if len(zeros := np.flatnonzero(holds & ~bits.any(axis=1))):
            holds[zeros] = ~contradict_zeros(frames[zeros])
        all_passed = harq.passed.all(axis=1)
        # Some code block passed its CRC wrongly, and nothing tells which.
        harq.passed[all_passed & ~holds] = False
        fields: tuple[Any, ...] = (
            bits,
            all_passed & holds,
            harq.passed.copy(),
            counts[0].sum(axis=1),
            counts[1].max(axis=1),
        )
        return TransportResult(*(each[0] if values.ndim == 1 else each for each in fields))

    def decoder_for(self, *rvs: int) -> Decoder:
        """The decoder of a code block after these redundancy versions. Its code has only the rows in use."""
        received = np.any([self._matcher.transmission(rv).sent for rv in rvs or (0,)], axis=0)
        return self._decoder_on(self._rows(received))

    def _rows(self, received: NDArray[np.bool_]) -> block_codes.Rows:
        # Decoders that work across a circulant need all of it.
        whole_blocks = self._decoder_name in PROFILES or "clusters" in self._decoder_options
        policy = self._decoder_options.get("policy")
        if policy is not None and policy.fingerprint and "clusters" not in self._decoder_options:
            # A table fits one matrix, and may have been trained on either.
            whole = block_codes.rows_in_use(self.segmentation, received, True)
            whole_blocks = block_codes.block_code(self.segmentation, whole).fingerprint == policy.fingerprint
        return block_codes.rows_in_use(self.segmentation, received, whole_blocks)

    def _decoder_on(self, rows: block_codes.Rows) -> Decoder:
        decoder = self._decoders.get(rows)
        if decoder is None:
            code, crc = block_codes.block_code(self.segmentation, rows), self.segmentation.block_crc
            decoder = make_decoder(code, self._decoder_name, crc=crc, **self._decoder_options)
            self._decoders = dict([*self._decoders.items(), (rows, decoder)][-_CACHED_DECODERS:])
        return decoder

    def _decode_pending(
        self, harq: HarqBuffer, soft: NDArray[np.float32], calibrate: bool, warn: bool
    ) -> NDArray[np.int64]:
        """Decode the code blocks that have not passed yet. Returns their messages and iterations, stacked."""
        rows, pending = self._rows(harq.received), ~harq.passed
        llr = block_codes.gather(self.segmentation, rows, soft.reshape(-1, self._matcher.word_bits))
        decoder = self._decoder_on(rows)
        calibrator = (
            Calibrator(decoder.code, remembers=False) if calibrate and decoder.name != "fast" else None
        )
        result = decoder.decode(
            llr if pending.all() else llr[pending.ravel()], calibrator=calibrator, warn=warn
        )
        harq.blocks[pending], harq.passed[pending] = result.bits, result.valid
        counts = np.zeros((2, *pending.shape), np.int64)
        counts[0][pending], counts[1][pending] = result.messages, result.iterations
        return counts

    def __str__(self) -> str:
        return f"{self.payload_bits} bits"

    def __repr__(self) -> str:
        return (
            f"<TransportBlock of {self.payload_bits} bits in {self.coded_bits}: "
            f"BG{self.base_graph}, {self.code_blocks} x Z={self.lifting}, {self._decoder_name} decoder>"
        )


def _checked_rate(rate: float | None, actual: float) -> float:
    if rate is None:
        return actual
    if not 0 < require_number("rate", rate) <= 1:
        raise ValueError(
            f"rate must be above 0 and at most 1, not {rate!r}; the MCS tables list it times 1024"
        )
    return float(rate)


def _buffer_limit(buffer_bits: int | None, lbrm_bits: int | None, code_blocks: int) -> int | None:
    if lbrm_bits is None:
        return None if buffer_bits is None else require_integer("buffer_bits", buffer_bits, 1)
    if buffer_bits is not None:
        raise ValueError("give buffer_bits or lbrm_bits, not both")
    # The limited buffer holds the largest transport block at rate 2/3.
    return 3 * require_integer("lbrm_bits", lbrm_bits, 1) // (2 * code_blocks)


def _with_crc_stop(options: dict[str, Any]) -> dict[str, Any]:
    if "crc" in options:
        raise ValueError("a transport block takes no crc option: the standard fixes its CRCs")
    loaded = {} if options.get("policy") is None else {"policy": load_policy(options["policy"])}
    return {"stop": "crc", **options, **loaded}


def _default_decoder(options: dict[str, Any]) -> str:
    return "auto" if options.keys() <= _AUTO_OPTIONS else "learned"
