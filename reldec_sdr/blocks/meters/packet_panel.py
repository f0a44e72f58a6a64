"""The Qt widget that counts packets, which a snippet adds to a flowgraph's window."""

from PyQt5 import QtWidgets

from reldec_sdr.blocks.meters.panels import LiveBox
from reldec_sdr.blocks.radio.packet_link import packet_receiver, packet_transmitter


class PacketPanel(LiveBox):
    """The packets that one end has sent, and those that the other has received and counted as lost."""

    def __init__(self, title: str, transmitter: packet_transmitter, receiver: packet_receiver) -> None:
        super().__init__(title, self.refresh)
        self._transmitter, self._receiver = transmitter, receiver
        self.label = QtWidgets.QLabel()
        QtWidgets.QHBoxLayout(self).addWidget(self.label)

    def refresh(self) -> None:
        sent, arrived, lost = self._transmitter.packets, self._receiver.packets, self._receiver.lost_packets
        self.label.setText(f"<b>{sent:,}</b> sent, <b>{arrived:,}</b> arrived, <b>{lost:,}</b> lost")
