"""Qt widgets for the example flowgraphs, which a snippet adds to the window."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PyQt5 import QtCore, QtWidgets

from reldec_sdr.blocks.coding.adapter import am_reldec_adapter
from reldec_sdr.blocks.meters.counter import error_counter

_REFRESH_MS = 100
_COLUMN_GAP_PIXELS = 24


class LiveBox(QtWidgets.QGroupBox):
    def __init__(self, title: str, refresh: Callable[[], None]) -> None:
        super().__init__(title)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(refresh)
        self._timer.start(_REFRESH_MS)


class Readouts(LiveBox):
    """Named lines of text, each from a function. The stock Number Sink cannot round what it shows."""

    def __init__(self, title: str, readouts: Mapping[str, Callable[[], str]]) -> None:
        super().__init__(title, self.refresh)
        self._readouts = readouts
        self.labels = {name: QtWidgets.QLabel() for name in readouts}
        form = QtWidgets.QFormLayout(self)
        form.setHorizontalSpacing(_COLUMN_GAP_PIXELS)
        for name, label in self.labels.items():
            form.addRow(name, label)

    def refresh(self) -> None:
        for name, read in self._readouts.items():
            self.labels[name].setText(read())


class LossPanel(Readouts):
    """The frames that each counter has lost since its last reset, and its BER."""

    def __init__(self, counters: Mapping[str, error_counter]) -> None:
        readouts = {name: partial(_losses, counter) for name, counter in counters.items()}
        super().__init__("Frames lost since the last change", readouts)


def _losses(counter: error_counter) -> str:
    ber = f"{counter.ber:.1e}" if counter.bit_errors else "0"
    return f"<b>{counter.frame_errors:,}</b> of {counter.counted_frames:,} ({counter.fer:.2%}), BER {ber}"


class PolicyPanel(LiveBox):
    """Shows which policy an adapter starts from and what it has done, and loads another.

    Args:
        path: the file that the adapter was given, or "" for the shipped policy.
        on_load: called when another policy has been loaded.
        on_adaptation: called with the Es/N0 of each adaptation.
    """

    def __init__(
        self,
        adapter: am_reldec_adapter,
        path: str,
        on_load: Callable[[], None],
        on_adaptation: Callable[[float], None],
    ) -> None:
        super().__init__("Policy of the adapted receiver", self.refresh)
        self._adapter, self._on_load, self._on_adaptation = adapter, on_load, on_adaptation
        self._adaptations = 0
        self.loaded, self.activity = QtWidgets.QLabel(), QtWidgets.QLabel()
        self.loaded.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        # A long refusal must not widen the window.
        self.loaded.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        own, shipped = (
            QtWidgets.QPushButton("Load a policy file..."),
            QtWidgets.QPushButton("Use the shipped one"),
        )
        own.clicked.connect(self._ask_for_file)
        shipped.clicked.connect(lambda: self.load(""))
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(self.loaded, 0, 0, 1, 2)
        grid.addWidget(self.activity, 1, 0, 1, 2)
        grid.addWidget(own, 2, 0)
        grid.addWidget(shipped, 2, 1)
        self._show_loaded(path)

    def load(self, path: str) -> None:
        """A file that cannot serve is named as such, and the old policy stays."""
        try:
            self._adapter.set_policy(path)
        except (ValueError, OSError) as error:
            self.loaded.setText(f"Still loaded: {self._name}. Refused {Path(path).name}:\n{error}")
            self.loaded.setToolTip(str(error))
            return
        self._show_loaded(path)
        self._on_load()

    def refresh(self) -> None:
        adapter = self._adapter
        count, esn0_db = adapter.adaptations, adapter.adapted_esn0_db
        if esn0_db is not None and count != self._adaptations:
            self._adaptations = count
            self._on_adaptation(esn0_db)
        policy = "Not adapted yet" if esn0_db is None else f"Last adapted to Es/N0 {esn0_db:.1f} dB"
        self.activity.setText(
            f"{policy}. Adaptations: {count} of it, {adapter.table_adaptations} of the channel table"
        )

    def _show_loaded(self, path: str) -> None:
        self._name = Path(path).name if path else "the shipped policy"
        self.loaded.setText(f"Loaded: {self._name}")
        self.loaded.setToolTip(path)

    def _ask_for_file(self) -> None:
        path, _ = QtWidgets.QFileDialog.getOpenFileName(
            self, "Policy file", "", "Policies (*.npz);;All files (*)"
        )
        if path:
            self.load(path)
