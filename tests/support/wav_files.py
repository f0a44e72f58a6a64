"""WAV files, also as recorders leave them after a crash."""

import struct


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def auxi(frequency):
    return chunk(b"auxi", struct.pack("<16HI", 2025, *[1] * 15, frequency % 2**32) + bytes(128))


def wav(data, bits=16, coding=1, rate=2_400_000, size=None, before=b"", after=b"", channels=2, form="RIFF"):
    """`size` is what the header says of `data`. `form` may also be RF64 or extensible."""
    size, block = len(data) if size is None else size, channels * bits // 8
    fields = struct.pack("<HIIHH", channels, rate, rate * block, block, bits)
    if form == "extensible":
        guid = struct.pack("<H", coding) + bytes.fromhex("000000001000800000aa00389b71")
        coding, fields = 0xFFFE, fields + struct.pack("<HHI", 22, bits, 3) + guid
    head = chunk(b"fmt ", struct.pack("<H", coding) + fields) + before
    if form == "RF64":
        head, size = chunk(b"ds64", struct.pack("<QQQI", 0, size, 0, 0)) + head, 2**32 - 1
    body = b"WAVE" + head + b"data" + struct.pack("<I", size) + data + after
    return (b"RF64" if form == "RF64" else b"RIFF") + struct.pack("<I", len(body)) + body
