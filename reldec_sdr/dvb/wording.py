"""How a message spells a carrier and a setting: for Python, or for the shell."""

from reldec_sdr.dvb.reports import Received, Status
from reldec_sdr.modem.tuning import Tuning


class Wording:
    """Without the sample rate, frequencies are shares of it."""

    def __init__(self, sample_rate: float | None) -> None:
        self.sample_rate = sample_rate

    def name(self, setting: str) -> str:
        return setting

    def setting(self, name: str, value: object) -> str:
        return f"{name}={value!r}"

    def rate_setting(self, samples_per_symbol: float) -> str:
        return self.setting("samples_per_symbol", round(samples_per_symbol, 4))

    def carrier(self, tuning: Tuning) -> str:
        """With the settings that pick it."""
        rate, picks = tuning.samples_per_symbol, self.rate_setting(tuning.samples_per_symbol)
        if self.sample_rate is None:
            return f"{rate:.4f} samples a symbol at {tuning.offset:+.1%} of the sample rate ({picks})"
        symbol_rate = self.sample_rate / rate
        step = 10 ** max(len(str(int(symbol_rate))) - 3, 0)  # the spectrum tells the centre to about 1%
        offset = round(tuning.offset * self.sample_rate / step) * step
        picks = f"{self.setting('offset', offset)} {picks}"
        return f"{symbol_rate:,.0f} symbols a second at {offset:+,} Hz ({picks})"

    def drift(self, drift: float, samples_per_symbol: float) -> str:
        """`drift` is in cycles a symbol squared."""
        if self.sample_rate is None:
            return f"{drift * 1e6:+.0%} of the symbol rate in a million symbols"
        return f"{drift * (self.sample_rate / samples_per_symbol) ** 2:+,.0f} Hz a second"


class FlagWording(Wording):
    def name(self, setting: str) -> str:
        return "--" + setting.replace("_", "-")

    def setting(self, name: str, value: object) -> str:
        return f"{self.name(name)} {value}"

    def rate_setting(self, samples_per_symbol: float) -> str:
        if self.sample_rate is None:
            return super().rate_setting(samples_per_symbol)
        return self.setting("symbol_rate", round(self.sample_rate / samples_per_symbol))


class CarrierNews:
    """Names the carrier that a receiver has chosen, as soon as a frame of it decodes."""

    def __init__(self) -> None:
        self._rate: float | None = None
        self._offset = 0.0

    def of(self, received: Received, status: Status) -> str | None:
        if not any(frame.valid for frame in received.frames):
            return None
        rate, offset = status.samples_per_symbol, status.frequency_offset or 0
        is_new = rate != self._rate or abs(offset - self._offset) > 1  # symbol rate: in the next channel
        self._rate, self._offset = rate, offset
        return f"receiving {status.describe_carrier()}" if is_new else None
