"""The codes and modulations that `reldec simulate` compares."""

import argparse
import itertools
from typing import Any, NamedTuple

from reldec_sdr.channel.mapping import MODULATIONS, as_modulation
from reldec_sdr.cli.options.decoder import decoders_from_arguments
from reldec_sdr.cli.options.transport import code_or_block_from_arguments
from reldec_sdr.codes import Code
from reldec_sdr.decoding import Decoder
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.chain.channels import APSK_FAMILIES, ChannelOptions

CHANNEL_OPTIONS = (
    *("channel", "fading_block", "hit_share", "hit_power_db", "interleaver", "demapper", "all_zero"),
)


class Candidate(NamedTuple):
    code: Code | TransportBlock
    modulation: str | None
    decoders: dict[str, Decoder | TransportBlock]


class _SeveralOf(tuple[str, ...]):
    """Choices for argparse, of which a value may list several."""

    def __contains__(self, value: object) -> bool:
        return set(str(value).split(",")) <= set(self)


def add_modulation_argument(group: Any) -> None:
    group.add_argument(
        "--modulation",
        type=lambda text: "".join(text.lower().split()),
        choices=_SeveralOf((*MODULATIONS, *APSK_FAMILIES)),
        metavar="NAMES",
        help="one or more of bpsk (default), qpsk, 8psk, 16qam, 64qam, 256qam, 1024qam; and DVB-S2's 16apsk "
        "and 32apsk, which take the code's rate or name one, as in 16apsk-3-4",
    )


def candidates_from_arguments(arguments: argparse.Namespace, default_decoder: str) -> list[Candidate]:
    """Every code with every modulation. One that cannot be run is refused now, before any work."""
    options = {name: getattr(arguments, name) for name in CHANNEL_OPTIONS}
    names = [arguments.code, *arguments.more_codes]
    modulations = arguments.modulation.split(",") if arguments.modulation else [None]
    if twice := [word for words in (names, modulations) for word in words if words.count(word) > 1]:
        raise ValueError(f"{twice[0]} is listed twice")
    candidates: dict[tuple[str, str], Candidate] = {}
    for name, modulation in itertools.product(names, modulations):
        own = argparse.Namespace(**vars(arguments) | {"code": name})
        bits = as_modulation(modulation).bits_per_symbol if modulation in MODULATIONS else 2
        try:
            code = code_or_block_from_arguments(own, bits)
            decoders = decoders_from_arguments(code, own, default_decoder)
            key = code.name, ChannelOptions(modulation=modulation, **options).build(code).modulation
        except ValueError as error:
            if len(names) == len(modulations) == 1:
                raise
            raise ValueError(f"{', '.join(filter(None, [name, modulation]))}: {error}") from error
        if key in candidates:
            raise ValueError(f"two curves would be called {', '.join(key)}; drop one, or rename its file")
        candidates[key] = Candidate(code, modulation, decoders)
    return list(candidates.values())
