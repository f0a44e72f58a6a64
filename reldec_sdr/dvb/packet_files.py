"""Packets for GNU Radio's DVB-S2 transmitter to send."""

from pathlib import Path

import numpy as np

from reldec_sdr.atomic import PathLike
from reldec_sdr.dvb.transport import NULL_PACKET, PACKET_BYTES

MAX_FILE_BYTES = 2**26

_PADDING_PACKETS = 400  # the stock blocks hold back several frames of a stream that ends
_RANDOM_PACKETS = 2000


def packets_to_send(path: PathLike = "") -> list[int]:
    """For a Vector Source: a transport stream and then null packets, or without a file, random packets."""
    if not path:
        packets = np.random.default_rng(0).integers(0, 256, (_RANDOM_PACKETS, PACKET_BYTES), np.uint8)
        packets[:, :4] = NULL_PACKET[:4]
        return list(packets.tobytes())
    try:
        with open(Path(path).expanduser(), "rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is over {MAX_FILE_BYTES >> 20} MiB; send it from a File Source instead")
    if len(content) % PACKET_BYTES or set(content[::PACKET_BYTES]) != {NULL_PACKET[0]}:
        raise ValueError(f"{path} is not a transport stream of 188-byte packets; ffmpeg -f mpegts makes one")
    return list(content + NULL_PACKET.tobytes() * _PADDING_PACKETS)
