"""Stands in for the stock Soapy blocks, to show how the radios that usb_radios.py lacks are set up.

It carries no samples.
"""

import functools
from types import SimpleNamespace

from gnuradio import gr, soapy

# By driver and whether it transmits: the antennas, the range of gains, and the automatic corrections.
RADIOS = {
    ("plutosdr", False): (["A_BALANCED"], (0, 73), ["gain"]),
    ("plutosdr", True): (["A"], (0, 89), []),
    ("lime", False): (["NONE", "LNAH", "LNAL", "LNAW"], (-12, 61), ["dc_offset"]),
    ("lime", True): (["NONE", "BAND1", "BAND2"], (-12, 64), []),
    ("uhd", False): (["TX/RX", "RX2"], (0, 76), ["gain", "dc_offset", "iq_balance"]),
    ("uhd", True): (["TX/RX"], (0, 89.75), []),
}
_REAL = {"source": soapy.source, "sink": soapy.sink}


def _range(low, high):
    return SimpleNamespace(minimum=lambda: low, maximum=lambda: high)


class Radio(gr.hier_block2):
    """It has only methods that the real block has. Each setter leaves its value in `settings`."""

    def __init__(self, kind, device, *_):
        port, none = gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0)
        transmits = kind == "sink"
        super().__init__("radio", *((port, none) if transmits else (none, port)))
        self.device, self.settings = device, {}
        driver = device.split(",")[0].removeprefix("driver=")
        antennas, gains, modes = RADIOS.get((driver, transmits), ([], (0, 50), []))
        if "mini" in device:
            antennas = [name.replace("LNAL", "LNAL_NC") for name in antennas]
        methods = {
            "list_antennas": lambda _: antennas,
            "get_gain_range": lambda _: _range(*gains),
            "get_sample_rate_range": lambda _: [_range(1e6, 20e6)],
            "get_frequency": lambda _: self.settings["frequency"],
            "get_antenna": lambda _: "BAND2" if "mini" in device and transmits else [*antennas, ""][0],
        }
        for mode in ("gain", "dc_offset", "iq_balance"):
            methods[f"has_{mode}_mode"] = lambda _, mode=mode: mode in modes
        for name in dir(_REAL[kind]):
            if name.startswith("set_"):
                setattr(self, name, lambda _, value, name=name: self.settings.update({name[4:]: value}))
            elif name in methods:
                setattr(self, name, methods[name])


def stand_ins():
    """By their names in `gnuradio.soapy`."""
    return {kind: functools.partial(Radio, kind) for kind in _REAL}
