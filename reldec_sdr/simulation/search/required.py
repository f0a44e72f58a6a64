"""`required_snr`: the SNR that a code needs for a frame error rate."""

from dataclasses import dataclass, field
from typing import Any

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.channel.binary import MOST_PROBABILITY
from reldec_sdr.codes import Code
from reldec_sdr.modem.constellations import Constellation
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.chain.decoders import Entry, labelled_decoders
from reldec_sdr.simulation.results.channel_names import modulation_of
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.running.checkpoint import Checkpoint
from reldec_sdr.simulation.running.run import code_or_block, simulate
from reldec_sdr.simulation.search.crossing import Count, crossing
from reldec_sdr.simulation.search.steps import USUAL_FRAME_ERRORS, search

LEAST_FER = 1e-9  # some 1e11 frames, which take a cluster
MOST_FER = 0.5  # above it, too few frames are right to count
_LEAST_FRAME_ERRORS = 10  # with fewer, the interval does not hold
_MOST_FRAME_ERRORS = 100_000  # keeps the frames within the simulator's limit
_CHOSEN_BY_THE_SEARCH = ("ebn0_db", "esn0_db", "probability", "frames", "decoders", "all_points")


@dataclass(frozen=True)
class RequiredSnr:
    """An SNR in dB is infinite if the target was not reached, and so is an end that is not known."""

    fer: float  # the target
    ebn0_db: float
    ebn0_interval: tuple[float, float]  # 95%
    results: list[SimulationResult] = field(repr=False)  # the points measured, by rising SNR

    @property
    def info_bits_per_symbol(self) -> float | None:
        """None for a channel of your own, which has no symbols."""
        first = self.results[0]
        modulation = modulation_of(first.modulation, first.settings)
        return None if modulation is None else modulation.bits_per_symbol * first.k / first.n

    @property
    def esn0_db(self) -> float | None:
        first = self.results[0]
        return None if first.esn0_db is None else self.ebn0_db + first.esn0_db - first.point

    @classmethod
    def from_results(cls, results: list[SimulationResult], fer: float) -> "RequiredSnr":
        """What these points of one curve tell."""
        found = crossing([_count(result) for result in results], fer)
        return cls(fer, found.db, (found.low, found.high), sorted(results, key=lambda result: result.point))


def required_snr(
    code: Code | TransportBlock | PathLike,
    fer: float = 1e-3,
    decoder: Entry | dict[str, Entry] = "auto",
    modulation: str | Constellation | None = None,
    *,
    frame_errors: int = USUAL_FRAME_ERRORS,
    output: PathLike | Checkpoint | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> RequiredSnr:
    """Search for the SNR at which the frame error rate falls to `fer`. Undetected errors count too.

    It takes about 3 * frame_errors / fer frames. The same seed gives the same answer.

    Args:
        decoder: one decoder, in any form that `simulate` takes.
        modulation: "bpsk" by default; a transport block has its own.
        frame_errors: at the point on the target. Four times as many about halve the interval.
        output, resume, overwrite: a result file for the points, as in `simulate`.
        options: others of `simulate`, such as `channel`, `seed`, `threads` and `progress`.

    An error that ends the search, Ctrl-C included, has the points so far as its attribute `results`.
    """
    fer = require_number("the target FER", fer, LEAST_FER, MOST_FER)
    frame_errors = require_integer("frame_errors", frame_errors, _LEAST_FRAME_ERRORS, _MOST_FRAME_ERRORS)
    if given := [name for name in _CHOSEN_BY_THE_SEARCH if name in options]:
        raise ValueError(
            f"{given[0]} does not apply to a search, which takes one decoder and picks its points"
        )
    if isinstance(channel := options.get("channel"), str) and channel.lower() in MOST_PROBABILITY:
        raise ValueError(f"the {channel} channel has no SNR to search for; simulate it at some probabilities")
    checkpoint = Checkpoint.of(output, resume, overwrite)
    code = code_or_block(code, modulation)
    decoders = labelled_decoders(code, decoder, needs_codewords=options.get("count_bits") == "all")
    if len(decoders) > 1:
        raise ValueError(f"a search takes one decoder, not {' and '.join(decoders)}")
    options |= {"modulation": modulation, "output": checkpoint}
    results: list[SimulationResult] = []

    def measure(ebn0_db: float, frames: int, errors: int) -> Count:
        results.extend(simulate(code, ebn0_db, decoders, frames=frames, frame_errors=errors, **options))
        return _count(results[-1])

    try:
        search(measure, fer, frame_errors)
    except BaseException as error:
        begun = [result for result in getattr(error, "results", []) if result.frames]
        error.results = results + begun  # type: ignore[attr-defined]
        raise
    return RequiredSnr.from_results(results, fer)


def _count(result: SimulationResult) -> Count:
    return Count(result.point, result.frames, result.frame_errors)
