"""Stands in for the stock Soapy blocks, with the file `air` and what each driver says of its radio."""

import functools
from types import SimpleNamespace

from gnuradio import blocks, gr, soapy

# By driver and whether it transmits: the antennas, the range of gains, and the automatic corrections.
RADIOS = {
    ("rtlsdr", False): (["RX"], (0, 49.6), ["gain"]),
    ("hackrf", False): (["TX/RX"], (0, 116), []),
    ("hackrf", True): (["TX/RX"], (0, 61), []),
    ("plutosdr", False): (["A_BALANCED"], (0, 73), ["gain"]),
    ("plutosdr", True): (["A"], (0, 89), []),
    ("lime", False): (["NONE", "LNAH", "LNAL", "LNAW"], (-12, 61), ["dc_offset"]),
    ("lime", True): (["NONE", "BAND1", "BAND2"], (-12, 64), []),
    ("uhd", False): (["TX/RX", "RX2"], (0, 76), ["gain", "dc_offset", "iq_balance"]),
    ("uhd", True): (["TX/RX"], (0, 89.75), []),
}
_REAL = {"source": soapy.source, "sink": soapy.sink}


class Radio(gr.hier_block2):
    """It has only methods that the real block has. Each setter leaves its value in an attribute."""

    def __init__(self, kind, device, *_):
        port, none = gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0)
        transmits = kind == "sink"
        super().__init__("radio", *((port, none) if transmits else (none, port)))
        self.device, self.settings = device, {}
        self.file = blocks.file_sink(8, "air") if transmits else blocks.file_source(8, "air", True)
        self.connect(*((self, self.file) if transmits else (self.file, self)))
        driver = device.split(",")[0].removeprefix("driver=")
        antennas, (low, high), modes = RADIOS.get((driver, transmits), ([], (0, 10), []))
        if "mini" in device:
            antennas = [name.replace("LNAL", "LNAL_NC") for name in antennas]
        methods = {
            "list_antennas": lambda _: antennas,
            "get_gain_range": lambda _: SimpleNamespace(minimum=lambda: low, maximum=lambda: high),
            "get_frequency": lambda _: self.frequency,
            "get_antenna": lambda _: "BAND2" if "mini" in device and transmits else [*antennas, ""][0],
        }
        for mode in ("gain", "dc_offset", "iq_balance"):
            methods[f"has_{mode}_mode"] = lambda _, mode=mode: mode in modes
        for name in dir(_REAL[kind]):
            if name.startswith("set_"):
                setattr(self, name, lambda _, value, name=name: self.settings.update({name[4:]: value}))
            elif name in methods:
                setattr(self, name, methods[name])

    @property
    def frequency(self):
        return self.settings["frequency"]


def stand_ins():
    """By their names in `gnuradio.soapy`."""
    return {kind: functools.partial(Radio, kind) for kind in _REAL}
