"""Subframes 2 and 3 of the navigation messages of GPS L1C and NavIC L1."""

from collections.abc import Callable
from functools import partial

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.quasi_cyclic import expand
from reldec_sdr.codes.standards.tables import circulants, listed_checks

_NAVIC_LIFTING = 50


def _listed(name: str) -> Definition:
    return Definition(listed_checks("gnss", name))


def _lifted(name: str) -> Definition:
    return Definition(expand(circulants("gnss", name), _NAVIC_LIFTING), _NAVIC_LIFTING)


CODES: dict[str, Callable[[], Definition]] = {
    name: partial(_lifted if name == "navic-l1-sf2" else _listed, name)
    for name in ("gps-l1c-sf2", "gps-l1c-sf3", "navic-l1-sf2", "navic-l1-sf3")
}
