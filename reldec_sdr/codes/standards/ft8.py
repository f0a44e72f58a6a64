"""The code of the amateur radio modes FT8 and FT4."""

from collections.abc import Callable

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.standards.tables import listed_checks

CODES: dict[str, Callable[[], Definition]] = {"ft8": lambda: Definition(listed_checks("ft8", "174-91"))}
