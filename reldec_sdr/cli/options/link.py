"""What `reldec send` and `reldec receive link` must agree on: as flags, and as notes in a recording."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.codes.standards import is_built_in
from reldec_sdr.link.settings import LinkSettings, Remedy
from reldec_sdr.modem.constellations import CONSTELLATIONS

_DEFAULTS = LinkSettings()


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link options, the same at both ends; a SigMF recording notes them")
    group.add_argument("--code", help=f"a built-in name or a matrix file ({_DEFAULTS.code})")
    group.add_argument("--modulation", choices=CONSTELLATIONS, help=f"({_DEFAULTS.modulation})")
    group.add_argument(
        "--samples-per-symbol", type=float, metavar="N", help=f"({_DEFAULTS.samples_per_symbol})"
    )
    group.add_argument("--rolloff", type=float, help=f"of the pulse ({_DEFAULTS.rolloff})")
    group.add_argument(
        "--preamble", type=int, metavar="SYMBOLS", help="instead of the number that suits the code"
    )
    group.add_argument("--pilots", type=int, metavar="SYMBOLS", help="likewise")


def link_settings(arguments: argparse.Namespace, noted: Mapping[str, Any] | None = None) -> LinkSettings:
    """Each from its flag, or else as `noted` in a recording, or else the default."""
    flags = {name: value for name in LinkSettings._fields if (value := getattr(arguments, name)) is not None}
    used = {name: value for name, value in (noted or {}).items() if name in LinkSettings._fields}
    used = {name: value for name, value in used.items() if name not in flags}
    for name, value in used.items():
        try:
            _check_note(name, value)
        except ValueError as error:
            raise ValueError(f"the recording's {error}; give {_flag(name)}") from error
    return LinkSettings(**used, **flags)


def _check_note(name: str, value: Any) -> None:
    if name == "code":
        # A recording must not choose which files are read.
        if not isinstance(value, str) or not is_built_in(value):
            raise ValueError(f"code, {value!r}, is not a built-in one")
    elif name == "modulation":
        require_choice(name, value, CONSTELLATIONS)
    elif name in ("preamble", "pilots"):
        require_integer(name, value, 0)
    else:
        require_number(name, value, 0)


def notes_of(settings: LinkSettings) -> dict[str, Any]:
    """For a recording. A matrix file is named without its folder."""
    code = settings.code if is_built_in(settings.code) else f"file {Path(settings.code).name}"
    return {
        name: value for name, value in settings._replace(code=code)._asdict().items() if value is not None
    }


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def remedy_in_flags(remedy: Remedy, given: LinkSettings, offset: float, sample_rate: float | None) -> str:
    """What to change. `offset` is the one given, in Hz."""
    frame, changes = remedy.settings.frame(), []
    for name, value, old in zip(LinkSettings._fields, remedy.settings, given, strict=True):
        if value != old:
            shown = getattr(frame, name) if value is None else value
            changes.append(
                f"{_flag(name)} {shown:g}" if isinstance(shown, float) else f"{_flag(name)} {shown}"
            )
    if remedy.offset and sample_rate:
        changes.append(f"--offset {offset + remedy.offset * sample_rate:.0f}")
    elif remedy.offset:
        changes.append(f"--sample-rate, and {remedy.offset:.4g} times that as --offset")
    return " ".join(changes)
