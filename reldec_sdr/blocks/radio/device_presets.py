"""What each common radio needs, by its Soapy driver's names."""

from typing import NamedTuple

from reldec_sdr.arguments import require_number

Rates = list[tuple[float, float]]  # the ends of each range of sample rates, in Hz; equal for a single rate


class Port(NamedTuple):
    antenna: str | None = None  # None leaves the driver's choice
    gain_db: float | None = None  # None is the middle of the radio's range


# For receiving and for transmitting; None where a radio cannot.
_PORTS: dict[str, tuple[Port, Port | None]] = {
    "rtlsdr": (Port("RX", 30), None),
    # The driver splits 36 dB into steps that both stages have. Both gains leave the fragile amplifier off.
    "hackrf": (Port("TX/RX", 36), Port("TX/RX", 20)),
    # 89 dB is full power.
    "plutosdr": (Port("A_BALANCED", 40), Port("A", 69)),
    # The wideband input is wired on both the Mini and the full-sized board.
    "lime": (Port("LNAW", 30), Port("BAND1", 30)),
    "uhd": (Port("RX2"), Port("TX/RX")),
}
_DRIVERS = {"rtl-sdr": "rtlsdr", "pluto": "plutosdr", "limesdr": "lime", "usrp": "uhd"}
_LIME_MINI_HIGH_BAND = 1.7e9  # Hz; from here up, a Lime Mini receives on its high-band input
# What the drivers offer that have gaps. Companion needs this without opening a radio.
_RATES: dict[str, Rates] = {
    "rtlsdr": [(225_001, 300_000), (900_001, 3_200_000)],
    "hackrf": [(megahertz * 1e6, megahertz * 1e6) for megahertz in range(1, 21)],
}
STEADY_RATES = {"rtlsdr": 2.4e6}  # Hz; faster than this, the radio may drop samples


def soapy_device(device: str) -> tuple[str, str]:
    """The driver and the device string, from a radio's name or a string like driver=lime,serial=1."""
    items = [item.strip() for item in str(device).split(",") if item.strip()]
    if items and "=" not in items[0]:
        items[0] = f"driver={items[0].lower()}"
    names = [item.removeprefix("driver=") for item in items if item.startswith("driver=")]
    if not names:
        raise ValueError(
            f"device must be rtlsdr, hackrf, pluto, lime, usrp, or hold driver=NAME; not {device!r}"
        )
    driver = _DRIVERS.get(names[0], names[0])
    return driver, ",".join([f"driver={driver}", *(item for item in items if not item.startswith("driver="))])


def port_of(driver: str, transmits: bool) -> Port:
    receiving, transmitting = _PORTS.get(driver, (Port(), Port()))
    if not transmits:
        return receiving
    if transmitting is None:
        raise ValueError(f"an {driver} cannot transmit")
    return transmitting


def offered_rate(device: str, sample_rate: float, lowest: float) -> float:
    """A rate for a flowgraph that would like `sample_rate`, and works at any from `lowest` up.

    It is the first from `sample_rate` up that the radio offers. A radio that has none gets its fastest steady
    rate, or `lowest` if that is more. No radio is opened, so one that is not known here gets `sample_rate`.
    """
    driver, _ = soapy_device(device)
    sample_rate = max(require_number("sample_rate", sample_rate, 1), require_number("lowest", lowest, 0))
    rates = _RATES.get(driver)
    if rates is None:
        return sample_rate
    fastest = rates[-1][1]
    if lowest > fastest:
        raise ValueError(f"the signal needs {lowest / 1e6:.7g} MS/s, and the {driver} offers {_list(rates)}")
    if sample_rate > fastest:
        sample_rate = max(STEADY_RATES.get(driver, fastest), lowest)
    return float(next(max(low, sample_rate) for low, high in rates if high >= sample_rate))


def require_rate(driver: str, sample_rate: float, rates: Rates) -> None:
    if not any(low <= sample_rate <= high for low, high in rates):
        raise ValueError(
            f"the {driver} cannot sample at {sample_rate / 1e6:.9g} MS/s; it offers {_list(rates)}"
        )


def _list(rates: Rates) -> str:
    ranges = (" to ".join(f"{end / 1e6:.9g}" for end in sorted(set(ends))) for ends in sorted(rates))
    return f"{', '.join(ranges)} MS/s"


def antenna_of(driver: str, port: Port, frequency: float, offered: list[str], current: str) -> str:
    """`offered` and `current` are the radio's antennas, and the one that it has once it is tuned."""
    # A Lime Mini, which names its unwired input so, switches its sockets by frequency.
    if "LNAL_NC" in offered and frequency >= _LIME_MINI_HIGH_BAND:
        return "LNAH"
    if driver == "lime" and current.startswith("BAND"):
        return current
    return port.antenna if port.antenna in offered else current
