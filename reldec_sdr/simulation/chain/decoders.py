"""From what a user passes as decoders to labelled ones that a run can call."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding import Decoder, make_decoder
from reldec_sdr.decoding.settings import OTHER_NAMES
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.chain.own import Decisions, DecoderFunction, OwnDecoder

Entry = Decoder | TransportBlock | str | DecoderFunction


@dataclass(frozen=True)
class BlockDecoder:
    """Offers a transport block as much of a `Decoder` as a run uses."""

    code: TransportBlock

    crc = None  # the block attaches its own

    @property
    def name(self) -> str:
        return self.code.decoder_for(0).name

    @property
    def lanes(self) -> int:
        return -(-self.code.decoder_for(0).lanes // self.code.code_blocks)

    def settings(self) -> dict[str, Any]:
        return self.code.decoder_for(0).settings()

    def decode(self, llr: NDArray[np.float32], *, warn: bool) -> Decisions:
        found = self.code.decode(llr, calibrate=False, warn=warn)
        return Decisions(found.bits, None, found.valid, found.iterations, found.messages, found.messages)


AnyDecoder = Decoder | BlockDecoder | OwnDecoder
Decoders = Entry | Iterable[Entry] | Mapping[str, Entry | AnyDecoder]


def labelled_decoders(
    code: Code | TransportBlock, decoders: Decoders | None, needs_codewords: bool
) -> dict[str, AnyDecoder]:
    entries: list[tuple[str | None, Any]]
    if decoders is None:
        entries = [(None, code if isinstance(code, TransportBlock) else "learned")]
    elif isinstance(decoders, Mapping):
        entries = list(decoders.items())
    elif isinstance(decoders, Iterable) and not isinstance(decoders, str) and not callable(decoders):
        entries = [(None, decoder) for decoder in decoders]
    else:
        entries = [(None, decoders)]
    labelled: dict[str, AnyDecoder] = {}
    for given, entry in entries:
        decoder = _as_decoder(code, entry, needs_codewords)
        name = entry if isinstance(entry, str) else decoder.name
        label = " ".join(str(name if given is None else given).split())
        if not label or label in labelled:
            raise ValueError(f"each decoder needs a label of its own, not {label!r}; pass {{label: decoder}}")
        if code_identity(decoder.code) != code_identity(code):
            other = decoder.code.name
            raise ValueError(f"the decoder {label!r} is for another code: {other}, not {code.name}")
        labelled[label] = decoder
    if not labelled:
        raise ValueError("the list of decoders is empty")
    return labelled


def _as_decoder(code: Code | TransportBlock, entry: Any, needs_codewords: bool) -> AnyDecoder:
    if isinstance(entry, AnyDecoder):
        return entry
    if isinstance(entry, TransportBlock):
        return BlockDecoder(entry)
    if callable(entry):
        return OwnDecoder(entry, code, needs_codewords)
    name = OTHER_NAMES.get(entry, entry) if isinstance(entry, str) else entry
    if isinstance(code, TransportBlock):
        return BlockDecoder(code.with_decoder(name))
    return make_decoder(code, name)


def shared_crc(k: int, decoders: Iterable[AnyDecoder]) -> Crc | None:
    """The CRC that the payloads must carry for these decoders."""
    crcs = {crc_identity(d.crc, k): d.crc for d in decoders if d.crc is not None}
    if len(crcs) > 1:
        raise ValueError("the decoders share their frames, so they cannot check different CRCs")
    return next(iter(crcs.values()), None)


def code_identity(code: Code | TransportBlock) -> str:
    """Unlike the fingerprint, this tells apart codes that puncture or shorten one matrix differently."""
    if isinstance(code, TransportBlock):
        layout = [code.base_graph, code.modulation_order, code.buffer_bits, *code.block_lengths]
        return digest(code.name, np.array(layout))
    return digest(code.fingerprint, code.sent_positions, code.info_positions, code.shortened_positions)


def crc_identity(crc: Crc, k: int) -> str:
    masks, target = crc.parity_masks(k)
    return digest(str(target), masks)


def digest(text: str, *arrays: np.ndarray) -> str:
    parts = [text.encode(), *(array.astype("<i8").tobytes() for array in arrays)]
    return hashlib.sha256(b"|".join(parts)).hexdigest()[:16]
