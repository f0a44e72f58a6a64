"""`reldec receive link`: writes the file or the packets that `reldec send` or the blocks sent."""

import argparse
import sys
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress

import numpy as np
from tqdm import tqdm

from reldec_sdr.cli.options.decoder import OTHER_NAMES, decoder_name
from reldec_sdr.cli.options.link import add_link_arguments, link_settings, remedy_in_flags
from reldec_sdr.cli.streams.datagrams import LARGEST_DATAGRAM, is_udp
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.cli.streams.sample_streams import SampleInput, Samples, add_input_arguments, open_input
from reldec_sdr.cli.streams.tuning import add_offset_argument, centred
from reldec_sdr.decoding import DECODERS, make_decoder
from reldec_sdr.link.file_frames import FileAssembler
from reldec_sdr.link.packets import PacketCollector
from reldec_sdr.link.receiver import RETRIES, LinkReceiver, ReceivedFrames
from reldec_sdr.link.settings import SettingsSearch

_FOR_PACKETS = "packets are being sent, not a file; give --output udp://HOST:PORT, or --packets"
_FOR_A_FILE = "; to receive a file, give --output FILE without --packets"


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "link",
        help="a file or packets from reldec send, or from the link's blocks",
        description="Receive a file or packets from the radio link. It ends as soon as a file is whole.",
    )
    add_input_arguments(parser)
    parser.add_argument(
        "--output", default="received.bin", help="a file, -, or udp://HOST:PORT for packets (%(default)s)"
    )
    parser.add_argument("--packets", action="store_true", help="write packets to a file or -, as they come")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_offset_argument(parser)
    parser.add_argument(
        "--max-frequency-offset",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="searched each way, as a share of the symbol rate (%(default)s)",
    )
    parser.add_argument(
        "--decoder", default="auto", choices=[*DECODERS, *OTHER_NAMES], metavar="NAME", help="(%(default)s)"
    )
    parser.add_argument("--table", metavar="FILE", help="a channel table to start from, or gaussian for none")
    parser.add_argument("--no-adapt", action="store_true", help="keep the channel table as it is")
    parser.add_argument(
        "--retries", type=int, default=RETRIES, metavar="N", help="of a failed frame (%(default)s)"
    )
    add_link_arguments(parser)
    parser.set_defaults(run=run)


def _tell(text: str) -> None:
    with suppress(OSError):  # A terminal that has hung up must not cost the data.
        print(text, file=sys.stderr)


class _Reception:
    """Runs the receiver over the input, and says how it fares.

    Until a frame decodes, what it finds may be no frames at all. So it counts none, and blames no noise
    before other settings have been tried.
    """

    def __init__(self, arguments: argparse.Namespace, source: SampleInput) -> None:
        self._settings = settings = link_settings(arguments, source.link_notes)
        self._source, self._offset, frame = source, arguments.offset, settings.frame()
        self._held_warnings: list[str] = []
        self.receiver = LinkReceiver(
            frame,
            settings.samples_per_symbol,
            settings.rolloff,
            arguments.max_frequency_offset,
            make_decoder(frame.code, decoder_name(arguments.decoder)),
            table=arguments.table,
            adapt=not arguments.no_adapt,
            retries=arguments.retries,
            report=self._held_warnings.append,
        )
        self._search = SettingsSearch(settings, arguments.max_frequency_offset)
        self._signal, self._said = "", set[str]()

    def __str__(self) -> str:
        decoded, lost = self.receiver.valid_frames, self.receiver.lost_frames
        if not decoded:
            return "no frame decoded"
        losses = f", {lost} lost" if lost else ""
        return f"{decoded} of {decoded + lost} frames decoded{losses}{self._signal}"

    def frames(self, counts: Callable[[], str]) -> Generator[tuple[ReceivedFrames, int], None, None]:
        """The frames of each piece, and its length. It raises at the end if none has decoded."""
        with tqdm(
            total=self._source.length, unit="S", unit_scale=True, disable=None, leave=False
        ) as progress:
            for samples in centred(self._source, self._offset):
                yield self._noted(self.receiver.push(samples)), len(samples)
                if not self.receiver.valid_frames:
                    self._look_for_cause(samples)
                if progress.update(len(samples)):
                    progress.set_postfix_str(f"{counts()}, {self}")
        yield self._noted(self.receiver.flush()), 0
        if not self.receiver.valid_frames:
            self._search.finish()
            raise ValueError(self._cause())

    def warn_if_live(self, text: str) -> None:
        """Once. A pipe from a radio never ends, so its user cannot wait for the error."""
        if self._source.length is None and text not in self._said:
            self._said.add(text)
            warnings.warn(text, stacklevel=1)

    def print_status(self) -> None:
        if self.receiver.valid_frames:
            _tell(str(self))

    def _noted(self, frames: ReceivedFrames) -> ReceivedFrames:
        if not len(frames):
            return frames
        offset, rate = frames.frequency_offset[-1], self._source.sample_rate
        if rate:
            away = f"{offset * rate / self.receiver.samples_per_symbol:+.0f} Hz off"
        else:
            away = f"{offset:+.3f} of the symbol rate off"
        self._signal = f", Es/N0 {np.median(frames.esn0_db):.1f} dB, {away}"
        if frames.mirrored[-1]:
            self._signal += ", mirrored"
        while self.receiver.valid_frames and self._held_warnings:
            warnings.warn(self._held_warnings.pop(0), stacklevel=1)
        return frames

    def _look_for_cause(self, samples: Samples) -> None:
        searches = self._search.searches
        self._search.push(samples)
        if self._search.searches > searches and (self._search.remedy or self._held_warnings):
            self.warn_if_live(self._cause())

    def _cause(self) -> str:
        remedy, rate = self._search.remedy, self._source.sample_rate
        if remedy and (flags := remedy_in_flags(remedy, self._settings, self._offset, rate)):
            return f"no frame decodes with these settings, but some do with {flags}"
        if not self.receiver.frames:
            return "no frame was found; check --format, --samples-per-symbol, --code and --modulation"
        return (
            "a preamble was found, but no frame decoded: check --code, --preamble, --pilots and "
            "--samples-per-symbol; if they are right, the signal is too weak or has interference"
        )


def _receive_file(reception: _Reception) -> bytes:
    assembler = FileAssembler(reception.receiver.frame.code)
    pieces = reception.frames(lambda: f"file {assembler.received}/{assembler.expected or '?'}")
    try:
        for frames, _ in pieces:
            if len(frames) and (content := assembler.add(frames.bits)) is not None:
                return content
            if assembler.hears_only_packets:
                reception.warn_if_live(_FOR_PACKETS)
    finally:
        pieces.close()
        reception.print_status()
    if assembler.hears_only_packets:
        raise ValueError(_FOR_PACKETS)
    raise ValueError(f"the file did not arrive: {assembler.shortfall}")


def _receive_packets(reception: _Reception, output: Output, sample_rate: float | None) -> None:
    collector = PacketCollector(reception.receiver)

    def counts() -> str:
        return f"{collector.packets} packets arrived, {collector.assembler.lost} lost"

    def mismatch() -> str:
        advice = "" if collector.assembler.newer_version else _FOR_A_FILE
        return f"{collector.mismatch}{advice}" if collector.mismatch else ""

    pieces = reception.frames(counts)
    try:
        for frames, samples in pieces:
            for packet in collector.add(frames, samples):
                size = len(packet.payload)
                if is_udp(output.name) and size > LARGEST_DATAGRAM:
                    warnings.warn(
                        f"a packet of {size:,} bytes fits no datagram, and is left out", stacklevel=1
                    )
                    continue
                span = (packet.start / sample_rate,) * 2 if sample_rate else None
                output.write(packet.payload, size, span)
            if not collector.packets and mismatch():
                reception.warn_if_live(mismatch())
    finally:
        pieces.close()
        reception.print_status()
        collector.assembler.give_up()
        if collector.packets or collector.assembler.lost:
            _tell(counts())
    if not collector.packets:
        raise ValueError(mismatch() or "no packet arrived whole")


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs:
        output = outputs.add(arguments.output, units_per_datagram=1)
        with open_input(arguments) as source:
            reception = _Reception(arguments, source)
            if arguments.packets or is_udp(arguments.output):
                _receive_packets(reception, output, source.sample_rate)
                outputs.finish()
            else:
                output.write(content := _receive_file(reception))
                outputs.finish()
                _tell(f"wrote {len(content)} bytes to {output}")
