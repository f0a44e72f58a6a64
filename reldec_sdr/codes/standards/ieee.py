"""IEEE 802.11n (Wi-Fi), 802.16e (WiMAX) and 802.22 (WRAN), whose base matrices have 24 columns."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.quasi_cyclic import expand
from reldec_sdr.codes.standards.tables import circulants

_BLOCKS = 24
_MODEL_LIFTING = 96
_WIFI_RATES = ("1/2", "2/3", "3/4", "5/6")
_WIMAX_MODELS = ("1/2", "2/3-a", "2/3-b", "3/4-a", "3/4-b", "5/6", "5/6-alt68")
_WRAN_MODELS = {384: ("1/2", "2/3-b", "3/4-a", "5/6"), 480: ("1/2", "2/3-b", "3/4-a")}


def _size(n: int, model: str) -> str:
    return f"{n}-{n * Fraction(model[:3])}"


def _wifi(n: int, rate: str) -> Definition:
    return Definition(expand(circulants("wifi", _size(n, rate)), n // _BLOCKS), n // _BLOCKS)


def _wimax(n: int, model: str) -> Definition:
    lifting, entries = n // _BLOCKS, circulants("wimax", model)
    # Rate 2/3 A alone reduces its shifts modulo Z; the others scale them.
    if model != "2/3-a":
        entries[:, 2] = entries[:, 2] * lifting // _MODEL_LIFTING
    return Definition(expand(entries, lifting), lifting)


def _published_wran_480_400() -> Definition:
    """The public copy has the blocks of 802.16e's rate 5/6, but other shifts."""
    return Definition(expand(circulants("wran", "480-400"), 480 // _BLOCKS), 480 // _BLOCKS)


CODES: dict[str, Callable[[], Definition]] = {
    **{f"wifi-{_size(n, rate)}": partial(_wifi, n, rate) for n in (648, 1296, 1944) for rate in _WIFI_RATES},
    **{
        f"wimax-{_size(n, model)}{model[3:]}": partial(_wimax, n, model)
        for n in range(576, 2305, 96)
        for model in _WIMAX_MODELS
    },
    **{
        f"wran-{_size(n, model)}": partial(_wimax, n, model)
        for n, models in _WRAN_MODELS.items()
        for model in models
    },
    "wran-480-400": _published_wran_480_400,
    "wran-480-400-scaled": partial(_wimax, 480, "5/6"),
}
