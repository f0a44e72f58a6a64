"""Checks the arguments that describe a run's channel, and builds it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.channel.binary import bec_llr, bsc_llr
from reldec_sdr.channel.mapping import MODULATIONS, Modulation, as_modulation
from reldec_sdr.codes import Code
from reldec_sdr.modem.channel_table import ChannelTable, load_channel_table
from reldec_sdr.modem.constellations import Constellation
from reldec_sdr.modem.modulation import ONE_BIT_AN_AXIS
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.chain.decoders import digest
from reldec_sdr.simulation.chain.fingerprints import function_fingerprint
from reldec_sdr.simulation.chain.interleavers import bit_places, s2x_columns, usual_interleaver
from reldec_sdr.simulation.chain.own import ChannelFunction, OwnChannel, function_name
from reldec_sdr.simulation.chain.radio import AxisChannel, Impairment, SymbolChannel
from reldec_sdr.simulation.results.channel_names import NO_MODULATION, ChannelName, describe_points

CHANNELS = ("awgn", "rayleigh", "impulsive", "burst", "bsc", "bec")
DEMAPPERS = ("table", "gaussian", "ideal")
APSK_FAMILIES = ("16apsk", "32apsk")
USUAL_HITS = {"impulsive": (0.03, 15.0), "burst": (0.1, 10.0)}
"""The share of the symbols, and the power in dB over the signal's."""

_BINARY = {"bsc": bsc_llr, "bec": bec_llr}
_NR_MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam", 10: "1024qam"}


class Channel(NamedTuple):
    """`send` takes bits (frames, n), a point and a generator, and gives LLRs. The rest describes it."""

    send: Any
    name: ChannelName
    modulation: str = NO_MODULATION
    bits_per_symbol: int | None = None
    interleaver: str = ""
    demapper: str = ""
    points: str | None = None
    table: str | None = None
    fingerprint: str | None = None  # of the user's function
    columns: tuple[int, ...] = ()  # of a DVB-S2X interleaver that reads them out of order

    @property
    def calls_the_user(self) -> bool:
        return self.name.own is not None


@dataclass(frozen=True, kw_only=True)
class ChannelOptions:
    """The arguments of `simulate`, which documents them."""

    channel: str | ChannelFunction = "awgn"
    modulation: str | Constellation | None = None
    fading_block: int | None = None
    hit_share: float | None = None
    hit_power_db: float | None = None
    interleaver: str | None = None
    demapper: ChannelTable | PathLike | None = None
    impairment: Impairment | None = None
    all_zero: bool = False

    def build(self, code: Code | TransportBlock) -> Channel:
        if callable(self.channel):
            self._refuse_radio_options("a channel of your own, which gets bits (impairment= gets symbols)")
            name = ChannelName("own", own=function_name(self.channel))
            return Channel(OwnChannel(self.channel), name, fingerprint=function_fingerprint(self.channel))
        kind = require_choice("channel", self.channel, CHANNELS)
        if kind not in _BINARY:
            return self._radio(code, self._name(kind))
        self._refuse_radio_options(f"the {kind} channel, which carries bits")
        if self.all_zero and kind == "bec":
            raise ValueError("a bit that stays erased is taken for 0, so the bec needs random codewords")
        return Channel(_BINARY[kind], ChannelName(kind))

    def _refuse_radio_options(self, channel: str) -> None:
        for option, value in vars(self).items():
            is_default = value is None or (option, value) == ("modulation", "bpsk")
            if not is_default and option not in ("channel", "all_zero"):
                raise ValueError(f"{option} does not apply to {channel}")

    def _name(self, kind: str) -> ChannelName:
        if self.impairment is not None and not callable(self.impairment):
            raise ValueError(f"impairment must be a function of (symbols, rng), not {self.impairment!r}")
        name = ChannelName(kind, own=self.impairment and function_name(self.impairment))
        if self.fading_block is not None:
            if kind != "rayleigh":
                raise ValueError(f"a fading block needs the rayleigh channel, not {kind}")
            name = name._replace(fading_block=require_integer("fading_block", self.fading_block, 1))
        if kind not in USUAL_HITS:
            if self.hit_share is not None or self.hit_power_db is not None:
                raise ValueError(
                    f"a share or a power of hits needs the impulsive or burst channel, not {kind}"
                )
            return name
        share, power = USUAL_HITS[kind]
        share = require_number("hit_share", share if self.hit_share is None else self.hit_share, 0, 1)
        power = power if self.hit_power_db is None else self.hit_power_db
        return name._replace(hit_share=share, hit_power_db=require_number("hit_power_db", power, -60, 60))

    def _radio(self, code: Code | TransportBlock, name: ChannelName) -> Channel:
        modulation, rate = self._modulation(code), code.k / code.n
        interleaver = usual_interleaver(code, modulation) if self.interleaver is None else self.interleaver
        places = bit_places(interleaver, code, modulation)
        is_in_order = np.array_equal(places, np.arange(code.n))
        demapper, label = self._demapper(name, modulation)
        is_own, width = isinstance(self.modulation, Constellation), modulation.bits_per_symbol
        is_plain = is_in_order and not (is_own or label or name.own) and modulation.name in ONE_BIT_AN_AXIS
        if is_plain:
            return Channel(AxisChannel(name, modulation.name, rate), name, modulation.name, width)
        send = SymbolChannel(
            name=name,
            modulation=modulation,
            rate=rate,
            bit_places=places,
            demapper=demapper,
            impairment=self.impairment,
            scrambles=self.all_zero and (is_own or width > 2),
        )
        return Channel(
            send,
            name,
            modulation.name,
            width,
            "" if is_in_order else interleaver,
            label,
            describe_points(modulation.points) if is_own else None,
            digest("", np.rint(demapper.weights * 1e9)) if isinstance(demapper, ChannelTable) else None,
            None if self.impairment is None else function_fingerprint(self.impairment),
            s2x_columns(code, modulation) if interleaver == "dvb-s2" else (),
        )

    def _modulation(self, code: Code | TransportBlock) -> Modulation:
        order = code.modulation_order if isinstance(code, TransportBlock) else None
        given = _NR_MODULATIONS[order or 1] if self.modulation is None else self.modulation
        modulation = as_modulation(_at_rate_of(code, given) if given in APSK_FAMILIES else given)
        width = modulation.bits_per_symbol
        if order is not None and order != width and max(order, width) > 2:
            raise ValueError(
                f"{modulation.name} has {width} bits a symbol, but the block has modulation_order={order}"
            )
        return modulation

    def _demapper(self, name: ChannelName, modulation: Modulation) -> tuple[str | ChannelTable, str]:
        """The demapper and its label, which is empty where the Gaussian demapper is the ideal one."""
        has_hits = name.hit_share is not None
        usual = "table" if has_hits else "gaussian"
        given = usual if self.demapper is None else self.demapper
        if isinstance(given, str) and not os.path.exists(given) and "." not in given:
            require_choice("demapper", given, DEMAPPERS)
        if isinstance(given, str) and given in ("gaussian", "ideal"):
            return given, given if has_hits else ""
        if name.kind == "rayleigh" or modulation.constellation() is None:
            raise ValueError(
                "a channel table needs a steady gain and at most 256 points; use the gaussian demapper"
            )
        if isinstance(given, ChannelTable):
            return given, "own table"
        return load_channel_table(None if given == "table" else given), Path(given).name


def _at_rate_of(code: Code | TransportBlock, family: Any) -> str:
    """DVB-S2 spaces the rings by the code's nominal rate."""
    name = "-".join([family, *code.name.split("-")[-2:]])
    if code.name.startswith("dvb-") and name in MODULATIONS:
        return name
    choices = ", ".join(each for each in MODULATIONS if each.startswith(family))
    raise ValueError(f"DVB-S2 has no {family} for {code.name}; name the rings by their rate: {choices}")
