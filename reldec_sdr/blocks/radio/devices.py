"""Soapy radios, set up so that a link works without tuning by hand.

The stock Soapy Custom blocks always set a DC offset and an IQ balance, and their defaults undo a Lime's or a
USRP's own corrections. These set neither.
"""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

from reldec_sdr.arguments import require_number
from reldec_sdr.blocks.gateway.base import WORK_DONE, Block, Buffers, signature
from reldec_sdr.blocks.gateway.stream_end import EndWatcher
from reldec_sdr.blocks.radio.device_presets import (
    STEADY_RATES,
    antenna_of,
    port_of,
    require_rate,
    soapy_device,
)

AUTO = "auto"
OFF_CENTRE = 1 / 8  # of the sample rate
# Two of the largest buffers that a driver sends only once they are full, a HackRF's.
_PADDING_SAMPLES = 2**18
# Room to take each of a driver's buffers whole, for as many as it queues itself. If a buffer arrives while
# another is half read, the HackRF's driver hands over a stale one in its place, and reports nothing.
_RECEIVED_SAMPLES = 2**21
_SPARE_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 0.05


def _open(
    transmits: bool, device: str, sample_rate: float, frequency: float, gain: float | str, antenna: str
) -> Any:
    from gnuradio import soapy  # some builds of GNU Radio lack it

    driver, arguments = soapy_device(device)
    port = port_of(driver, transmits)
    require_number("sample_rate", sample_rate, 1)
    try:
        gain_db = port.gain_db if gain in (AUTO, "") else float(gain)
    except ValueError:
        raise ValueError(f"gain must be a number of dB, or {AUTO}; not {gain!r}") from None
    radio = (soapy.sink if transmits else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    require_rate(driver, sample_rate, [(r.minimum(), r.maximum()) for r in radio.get_sample_rate_range(0)])
    if sample_rate > STEADY_RATES.get(driver, math.inf):
        gr.logger("radio").warn(f"above {STEADY_RATES[driver] / 1e6:g} MS/s, the {driver} may drop samples")
    radio.set_sample_rate(0, sample_rate)
    radio.set_frequency(0, frequency)
    if antenna in (AUTO, ""):
        antenna = antenna_of(driver, port, frequency, radio.list_antennas(0), radio.get_antenna(0))
    radio.set_antenna(0, antenna)
    if radio.has_gain_mode(0):
        radio.set_gain_mode(0, False)
    limits = radio.get_gain_range(0)
    low, high = limits.minimum(), limits.maximum()
    # Out of range, the stock block would only log it, and keep whatever gain it had.
    radio.set_gain(0, (low + high) / 2 if gain_db is None else require_number("gain", gain_db, low, high))
    return radio


class radio_source(gr.hier_block2):
    """Samples from a radio, centred on `frequency`, with its own DC and IQ corrections on.

    Args:
        device: "rtlsdr", "hackrf", "pluto", "lime" or "usrp"; or a Soapy device string.
        sample_rate, frequency: in Hz. A rate that the radio lacks is refused, with those that it offers.
        gain, antenna: in dB, and by the driver's name. "auto" takes what suits the radio.
        off_centre: the share of the sample rate by which the radio itself is tuned lower, to keep its DC
            spike off the signal. A signal that fills the band needs 0.

    Attributes:
        radio: the stock Soapy block.
    """

    def __init__(
        self,
        device: str = "rtlsdr",
        sample_rate: float = 2e6,
        frequency: float = 433.92e6,
        gain: float | str = AUTO,
        antenna: str = AUTO,
        off_centre: float = OFF_CENTRE,
    ) -> None:
        super().__init__(
            "radio_source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        self._sample_rate = require_number("sample_rate", sample_rate, 1)
        self._lower = require_number("off_centre", off_centre, -0.5, 0.5) * sample_rate
        tuned = require_number("frequency", frequency, 0) - self._lower
        self.radio = _open(False, device, sample_rate, tuned, gain, antenna)
        self.radio.set_min_output_buffer(0, _RECEIVED_SAMPLES)
        if self.radio.has_dc_offset_mode(0):
            self.radio.set_dc_offset_mode(0, True)
        with suppress(RuntimeError):  # raised if GNU Radio was built on SoapySDR before 0.8
            if self.radio.has_iq_balance_mode(0):
                self.radio.set_iq_balance_mode(0, True)
        self._shifter = stock.rotator_cc(self._shift_to(frequency))
        # The radio's tag names where it is tuned, which is no longer the centre.
        self._gate = stock.tag_gate(gr.sizeof_gr_complex, False)
        self._gate.set_single_key("rx_freq")
        self.connect(self.radio, self._shifter, self._gate, self)

    def _shift_to(self, frequency: float) -> float:
        return float(2 * math.pi * (self.radio.get_frequency(0) - frequency) / self._sample_rate)

    def set_frequency(self, frequency: float) -> None:
        self.radio.set_frequency(0, frequency - self._lower)
        self._shifter.set_phase_inc(self._shift_to(frequency))


class queue_drain(Block):
    """Passes samples on. When they end it adds silence, and lasts until a radio has had time to send all."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__(signature([np.complex64]), signature([np.complex64]))
        self.watcher, self._sample_rate = EndWatcher(np.complex64), sample_rate
        self._padding, self._sent_by = _PADDING_SAMPLES, 0.0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The scheduler would end a block that asks for more than is left.
        return [0]

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        if count := min(len(inputs[0]), len(outputs[0])):
            outputs[0][:count] = inputs[0][:count]
            self.consume_each(count)
        elif not self.watcher.nothing_follows():
            return 0
        elif count := min(self._padding, len(outputs[0])):
            outputs[0][:count] = 0
            self._padding -= count
        elif time.monotonic() < self._sent_by + _SPARE_SECONDS:
            time.sleep(_LONGEST_WAIT_SECONDS)
            return 0
        else:
            return WORK_DONE
        self._sent_by = max(self._sent_by, time.monotonic()) + count / self._sample_rate
        return count


class radio_sink(gr.hier_block2):
    """Sends a continuous stream through a radio. A finite one ends only once it has left the radio's queue.

    The arguments and the attribute are those of `radio_source`. The radio is tuned to `frequency` itself.
    """

    def __init__(
        self,
        device: str = "hackrf",
        sample_rate: float = 2e6,
        frequency: float = 433.92e6,
        gain: float | str = AUTO,
        antenna: str = AUTO,
    ) -> None:
        super().__init__("radio_sink", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0))
        self.radio = _open(
            True, device, sample_rate, require_number("frequency", frequency, 0), gain, antenna
        )
        self._drain = queue_drain(sample_rate)
        self.connect(self, self._drain, self.radio)
        self.connect(self, self._drain.watcher)

    def set_frequency(self, frequency: float) -> None:
        self.radio.set_frequency(0, frequency)
