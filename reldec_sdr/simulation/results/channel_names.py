"""How a result names its channel and its modulation, and how those names are read back."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.channel.mapping import MODULATIONS, Modulation, as_modulation
from reldec_sdr.modem.constellations import Constellation

NO_MODULATION = "none"

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_NAME = re.compile(rf"([a-z]+)(?:-([1-9]\d*)|-({_NUMBER})-at-({_NUMBER})db)?(?:\+(.*))?", re.IGNORECASE)
_KINDS = {"awgn": "AWGN", "bsc": "binary symmetric channel", "bec": "binary erasure channel"}


class ChannelName(NamedTuple):
    """As text: awgn, rayleigh-27, impulsive-0.03-at-15dB, awgn+IMPAIRMENT or own+FUNCTION."""

    kind: str
    fading_block: int | None = None
    hit_share: float | None = None
    hit_power_db: float | None = None
    own: str | None = None  # the name of the user's function

    @classmethod
    def parse(cls, text: str) -> "ChannelName":
        """Text of any other form is a kind of its own."""
        if not (match := _NAME.fullmatch(text)):
            return cls(text)
        kind, block, share, power, own = match.groups()
        name = cls(kind.lower(), int(block) if block else None, own=own)
        return name._replace(hit_share=float(share), hit_power_db=float(power)) if share else name

    def __str__(self) -> str:
        block = f"-{self.fading_block}" if self.fading_block else ""
        hits = "" if self.hit_share is None else f"-{self.hit_share:.9g}-at-{self.hit_power_db:.9g}dB"
        return self.kind + block + hits + (f"+{self.own}" if self.own else "")

    def phrase(self) -> str:
        if self.kind == "own":
            return f"channel {self.own}"
        text = _KINDS.get(self.kind, self.kind.upper())
        if self.kind == "rayleigh":
            blocks = f"{self.fading_block}-symbol blocks" if self.fading_block else "one gain a frame"
            text = f"Rayleigh fading ({blocks})"
        elif self.hit_share is not None:
            hits = "impulses on {} of symbols" if self.kind == "impulsive" else "a burst on {} of each frame"
            text = f"{hits.format(f'{100 * self.hit_share:g}%')} at {self.hit_power_db:+g} dB"
        return f"{text} with {self.own}" if self.own else text


def describe_points(points: NDArray[np.complex64]) -> str:
    """A user's own points, as one word of a result's settings."""
    return "_".join(f"{point.real:.6f}{point.imag:+.6f}j" for point in points.round(6) + 0)


def modulation_of(name: str, settings: str) -> Modulation | None:
    """That of a result, if it is known."""
    try:
        if match := re.search(r"(?:^| )points=(\S+)", settings):
            return as_modulation(Constellation([complex(point) for point in match[1].split("_")], name=name))
    except ValueError:
        return None
    return as_modulation(name.lower()) if name.lower() in MODULATIONS else None
