"""A made-up satellite pass, so that the CCSDS receiver has something to receive as shipped."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice, require_number
from reldec_sdr.channel import impairments
from reldec_sdr.codes import Code
from reldec_sdr.framing.markers import Framer, signs_of
from reldec_sdr.framing.orientations import MODULATIONS
from reldec_sdr.framing.survey import Framing
from reldec_sdr.modem.pulses import raised_cosine_spectrum
from reldec_sdr.storage.sigmf_writer import RecordingWriter

_DEFAULT_RECORDING = "telemetry.sigmf-meta"
_GREETING = np.unpackbits(np.frombuffer(b"made up ", np.uint8))  # starts each frame
_CODED_BITS = 2**17  # a second's work
_IDLE_BITS = 2**13  # before the frames, while the receiver's loops settle, and after them
_EBN0_DB = 7.0  # over every CCSDS code's threshold
_MOST_SAMPLES_PER_SYMBOL = 64  # which bounds the memory


def recording_or_demo(
    module_name: str,
    recording: str,
    output_file: str,
    code: Code,
    framing: tuple[str, str, str | None, int],
    signal: tuple[float, float, float],
) -> str:
    """`recording`; or, if that is the default and does not exist, a temporary one with these settings.

    Args:
        module_name: the script's `__name__`. Companion, which evaluates this on each edit, has none.
        output_file: where the frames will go. It must not hold real ones.
        framing: the marker, modulation, randomiser and codewords of a `Deframer`.
        signal: the samples a symbol, the roll-off, and the carrier over the sample rate.
    """
    if module_name == "builtins" or recording != _DEFAULT_RECORDING or Path(recording).exists():
        return recording
    if _holds_other_frames(Path(output_file)):
        raise ValueError(
            f"there is no {recording}, and made-up frames would replace {output_file}; "
            "name a recording, or another output file"
        )
    samples = _made_up_pass(code, Framing(*framing), *signal)
    folder = tempfile.mkdtemp(prefix="reldec-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    writer = RecordingWriter(path := Path(folder, recording), sample_rate=1e6)
    writer.write(samples)
    writer.flush()
    print(f"There is no {recording}, so this is a made-up pass. Set `recording` to yours.", file=sys.stderr)
    return str(path)


def _holds_other_frames(path: Path) -> bool:
    if not path.is_file():
        return False
    greeting = np.packbits(_GREETING).tobytes()
    with path.open("rb") as file:
        return not greeting.startswith(file.read(len(greeting)))


def _made_up_pass(
    code: Code, framing: Framing, samples_per_symbol: float, rolloff: float, offset: float
) -> NDArray[np.complex64]:
    width = 1 if require_choice("modulation", framing.modulation, MODULATIONS) == "bpsk" else 2
    require_number("samples_per_symbol", samples_per_symbol, 1, _MOST_SAMPLES_PER_SYMBOL)
    require_number("rolloff", rolloff, 0.01, 1)
    rng, framer = (
        np.random.default_rng(0),
        Framer(code.n, framing.marker, framing.randomiser, framing.codewords),
    )
    payloads = code.random_bits(framing.codewords * max(_CODED_BITS // framer.bits_in, 1), rng)
    payloads[:, : len(_GREETING)] = _GREETING[: code.k]
    idle = rng.integers(0, 2, _IDLE_BITS, np.uint8)
    bits = np.concatenate([idle, framer.attach(code.encode(payloads)).ravel(), idle])
    rails = signs_of(bits[: len(bits) // width * width]).reshape(-1, width).T
    samples = _shaped(rails, samples_per_symbol, rolloff, 0.5 if framing.modulation == "oqpsk" else 0)
    noise_db = 10 * np.log10(samples_per_symbol / (width * code.rate)) - _EBN0_DB
    return impairments.shift(samples, offset) + impairments.gaussian_noise(len(samples), noise_db, rng)


def _shaped(
    rails: NDArray[np.float32], samples_per_symbol: float, rolloff: float, q_delay: float
) -> NDArray[np.complex64]:
    """Root-raised-cosine pulses of unit power, made in the spectrum, so that any rate will do."""
    symbols = rails.shape[1]
    count = round(symbols * samples_per_symbol)
    bins = np.fft.ifftshift(np.arange(count) - count // 2)
    spectrum, *q = np.fft.fft(rails)[:, bins % symbols]
    if q:
        spectrum += 1j * q[0] * np.exp(-2j * np.pi * q_delay * bins / symbols)
    samples = np.fft.ifft(spectrum * np.sqrt(raised_cosine_spectrum(bins / symbols, rolloff)))
    return (samples / samples.std()).astype(np.complex64)
