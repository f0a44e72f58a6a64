"""What a diagnosis gives: a kind of trouble, and its numbers."""

from enum import Enum
from typing import Any

_FLIP_SIGN = "change positive_bit ('Positive means' in Companion)"
_WEAK = "the input carries this code, but is too weak for it or has interference"
_STEP = "the stream is out of step, with frames starting {items} items"
_REMEDY = "before the decoder, or find the frames by a sync word or a tag"
_FRAMES_SEEN = "{frames} frames of {mode} were seen at an Es/N0 of about {esn0_db:.1f} dB"
_ENOUGH = _FRAMES_SEEN + ", which is enough, but none decoded: "


class Kind(Enum):
    """Each value is the wording of the blocks and the receivers, and names the facts that go with it."""

    # Soft bits, where the remedy was seen to work.
    ONE_SIDED = "{fault.value}"
    OFFSET_BINARY = "the bytes are offset binary, not int8: subtract 128 (Add Const, -128)"
    OFF_CENTRE = "the input is not centred on 0: take its mean, of size {size:.3g}, off"
    WRONG_SIGN = "the opposite sign would decode: " + _FLIP_SIGN
    LATE = _STEP + " late: put a Skip Head of {items} " + _REMEDY
    EARLY = _STEP + " early: put a Delay of {items} " + _REMEDY
    GAPS = (
        "the stream is out of step, and its codewords do not follow each other directly: "
        "find them with a Soft Deframer, or tag the start of each"
    )
    OTHER_TAG = (
        "frames start at the tag {tag!r}, but the decoder aligns on {align_tag!r}: "
        "set align_tag ('Alignment tag' in Companion) to {tag!r}"
    )

    # Soft bits, where no remedy was found.
    SILENCE = "the input is all zeros or NaN"
    WEAK = _WEAK
    WEAK_OR_OTHER_CRC = _WEAK + ", or its CRC is another one"
    NOISE = "the input looks like plain noise, or a signal that is far too weak"
    NO_CODEWORD = (
        "no codeword was found in the input. It may be clipped noise, interference or too weak a signal, "
        "have another code, CRC or randomiser, or be misaligned by more than {reach} items"
    )
    WORKED_BEFORE = "earlier ones decoded, so look for a fade, interference or lost samples"

    # The samples of a DVB-S2 receiver.
    OTHER_CARRIERS = "no DVB-S2 was found where the receiver listens, but there is a carrier of {carriers}"
    OTHER_MODES = "{headers} headers of {family} were seen (PLS code {codes}), which are not decoded"
    BELOW_THRESHOLD = _FRAMES_SEEN + ", and none decoded: the mode needs {mode.threshold_db:.1f} dB"
    OTHER_SCRAMBLER = _ENOUGH + "their pilots have another scrambler; give the operator's {codes}"
    DRIFTING = _ENOUGH + "the carrier drifts by {drift}; steady the oscillator, or correct the Doppler shift"
    DISTURBED = _ENOUGH + "look for interference, phase noise or an overdriven input"
    DISTURBED_OR_OTHER_SCRAMBLER = _ENOUGH + "give the operator's {codes}, or look for interference"
    DUMMY_FRAMES = "only dummy frames were seen, {frames} of them: the transmitter has nothing to send"
    TOO_SHORT = "the input's {samples} samples hold no whole frame"
    CONSTANT = "only silence was seen: all samples are alike"
    GARBLED = "the samples are not plausible numbers; check their format"
    NO_SIGNAL = (
        "only noise was seen: no DVB-S2 header, and no carrier; check the tuning and the samples' format"
    )
    NO_HEADER = "a carrier of {carriers} was seen, but no DVB-S2 header; it may be DVB-S, or too weak"


class Finding:
    """`is_negated` says that the sign is wrong as well."""

    def __init__(self, kind: Kind, is_negated: bool = False, **facts: Any) -> None:
        self.kind, self.is_negated, self.facts = kind, is_negated, facts

    def __str__(self) -> str:
        text = self.kind.value.format(**self.facts)
        return f"{text}, and {_FLIP_SIGN}" if self.is_negated else text
