"""`reldec receive dvb-s2`: writes a satellite's transport stream, or its baseband frames."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from itertools import chain

from tqdm import tqdm

from reldec_sdr.arguments import require_number
from reldec_sdr.cli.options.values import hertz
from reldec_sdr.cli.streams.datagrams import Span
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.cli.streams.sample_streams import SampleInput, add_input_arguments, open_input
from reldec_sdr.dvb import BasebandFrame, Dvbs2Receiver, Received
from reldec_sdr.dvb.receiver import BAD_PACKETS, MAX_FREQUENCY_OFFSET, RETRIES
from reldec_sdr.dvb.transport import PACKET_BYTES
from reldec_sdr.dvb.wording import CarrierNews, FlagWording
from reldec_sdr.modem.tuning import FEWEST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL

_USUAL_OUTPUT = "received.ts"
_PACKETS_PER_DATAGRAM = 7  # the most that fit an Ethernet frame, and what players expect
_ASSUMED_SYMBOL_RATE = 1e6  # symbols a second, to pace a recording that states no rate: any player keeps up


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "dvb-s2",
        help="a satellite's transport stream",
        description="Receive DVB-S2 or S2X. It finds the carrier, and reads the mode from it. "
        "Ctrl-C keeps what has been received.",
    )
    add_input_arguments(parser)
    add, rate = parser.add_argument, parser.add_mutually_exclusive_group()
    rate.add_argument(
        "--symbol-rate", type=hertz, metavar="HZ", help="within 3%%, such as 333k (searched for)"
    )
    rate.add_argument("--samples-per-symbol", type=float, metavar="X", help="instead; any number from 1.1")
    add(
        "--offset", type=hertz, metavar="HZ", help="take the carrier this far above the centre (searched for)"
    )
    add("--rolloff", type=float, help="(measured)")
    add("--no-search", action="store_true", help="keep to these, or to 2 samples a symbol at the centre")
    add(
        "--output",
        metavar="FILE",
        help=f"for the transport stream, or - or udp://HOST:PORT ({_USUAL_OUTPUT})",
    )
    add("--baseband", metavar="FILE", help="for the baseband frames, each with its header; likewise")
    add("--force", action="store_true", help="replace existing files")
    add("--stream", type=int, metavar="ID", help="of several input streams (the first that comes)")
    add("--bad-packets", choices=BAD_PACKETS, default="drop", help="(%(default)s)")
    code = parser.add_mutually_exclusive_group()
    code.add_argument("--gold-code", type=int, default=0, metavar="N", help="of the scrambler (%(default)s)")
    code.add_argument("--root-code", type=int, metavar="N", help="instead, as some operators give it")
    add(
        "--max-frequency-offset",
        type=float,
        default=MAX_FREQUENCY_OFFSET,
        metavar="SHARE",
        help="of the symbol rate, within which no search is needed; up to 0.2 (%(default)s)",
    )
    add("--threads", type=int, default=1, metavar="N", help="that decode (%(default)s)")
    add("--max-iterations", type=int, default=50, metavar="N", help="(%(default)s)")
    add("--retries", type=int, default=RETRIES, metavar="N", help="of a frame that fails (%(default)s)")
    add("--table", metavar="FILE", help="the channel table that adapting starts from, or gaussian for none")
    add("--no-adapt", action="store_true", help="do not adapt the channel table")
    parser.set_defaults(run=run)


def _samples_per_symbol(arguments: argparse.Namespace, sample_rate: float | None) -> float | None:
    if arguments.symbol_rate is None:
        return arguments.samples_per_symbol
    if sample_rate is None:
        raise ValueError("--symbol-rate needs the sample rate; give --sample-rate")
    ratio = sample_rate / require_number("--symbol-rate", arguments.symbol_rate, 1)
    if not FEWEST_SAMPLES_PER_SYMBOL <= ratio <= MOST_SAMPLES_PER_SYMBOL:
        limits = f"{FEWEST_SAMPLES_PER_SYMBOL} to {MOST_SAMPLES_PER_SYMBOL}"
        raise ValueError(
            f"the sample rate must be {limits} times the symbol rate, and is {ratio:.4g} times it"
        )
    return ratio


def _receiver(arguments: argparse.Namespace, source: SampleInput) -> Dvbs2Receiver:
    def report(text: str) -> None:
        # If nothing comes of a file, the last line says so.
        if source.length is None or receiver.status.valid_frames:
            with tqdm.external_write_mode(sys.stderr):
                warnings.warn(text, stacklevel=1)

    if arguments.offset and source.sample_rate is None:
        raise ValueError("--offset needs the sample rate; give --sample-rate")
    receiver: Dvbs2Receiver = Dvbs2Receiver(
        _samples_per_symbol(arguments, source.sample_rate),
        arguments.rolloff,
        sample_rate=source.sample_rate,
        offset=arguments.offset,
        search=not arguments.no_search,
        gold_code=arguments.gold_code,
        root_code=arguments.root_code,
        stream=arguments.stream,
        bad_packets=arguments.bad_packets,
        max_iterations=arguments.max_iterations,
        threads=arguments.threads,
        max_frequency_offset=arguments.max_frequency_offset,
        table=arguments.table,
        adapt=not arguments.no_adapt,
        retries=arguments.retries,
        report=report,
    )
    receiver.wording = FlagWording(source.sample_rate)
    return receiver


def _receive(receiver: Dvbs2Receiver, source: SampleInput) -> Iterator[Received]:
    layout, news = "{percentage:3.0f}% {desc}" if source.length else "{desc}", CarrierNews()
    with tqdm(
        total=source.length, bar_format=layout, disable=None, leave=False, miniters=0, dynamic_ncols=True
    ) as progress:
        for samples in chain(source.pieces, [None]):
            received = receiver.flush() if samples is None else receiver.push(samples)
            yield received
            status = receiver.status
            if text := news.of(received, status):
                progress.write(text, sys.stderr)
            progress.set_description_str(status.describe(), refresh=False)
            progress.update(0 if samples is None else len(samples))


def _span(frames: list[BasebandFrame], samples_per_symbol: float, symbol_rate: float | None) -> Span | None:
    """Where these frames lie in the input, in seconds."""
    if not frames:
        return None
    first, last = (frame.start / samples_per_symbol for frame in (frames[0], frames[-1]))
    rate = symbol_rate or _ASSUMED_SYMBOL_RATE
    return first / rate, (last + frames[-1].mode.symbols) / rate


def _write(
    received: Received,
    packets: Output | None,
    frames: Output | None,
    samples_per_symbol: float,
    symbol_rate: float | None,
) -> None:
    units = []
    if packets:
        units.append((packets, received.packets.tobytes(), PACKET_BYTES, received.frames))
    if frames:
        sound = (each for each in received.frames if each.valid and each.header)
        units += [(frames, each.data, len(each.data), [each]) for each in sound]
    # Files come first, as a player may stall or quit.
    for output, content, unit, carriers in sorted(units, key=lambda each: each[0].is_stream):
        output.write(content, unit, _span(carriers, samples_per_symbol, symbol_rate))


def _summarise(
    receiver: Dvbs2Receiver,
    packets: Output | None,
    frames: Output | None,
    fate: str,
) -> None:
    status = receiver.status
    if any(output and output.kept for output in (packets, frames)):
        print(status.describe(), file=sys.stderr)
    if packets and packets.kept:
        bad = f"; {status.bad_packets} bad ones {fate}" if status.bad_packets else ""
        print(f"wrote {packets.kept // PACKET_BYTES} packets to {packets}{bad}", file=sys.stderr)
    if frames and frames.kept:
        print(f"wrote {frames.kept} bytes of baseband frames to {frames}", file=sys.stderr)


def run(arguments: argparse.Namespace) -> None:
    names = arguments.output or (None if arguments.baseband else _USUAL_OUTPUT), arguments.baseband
    with Outputs(arguments, keeps_part=True) as outputs:
        packets, frames = (
            outputs.add(name, units_per_datagram=units) if name else None
            for name, units in zip(names, (_PACKETS_PER_DATAGRAM, 1), strict=True)
        )
        if any(output.is_terminal for output in outputs):
            raise ValueError("standard output is a terminal; name a file, or pipe it to a player")
        with open_input(arguments) as source:
            receiver = _receiver(arguments, source)
            if source.sample_rate is None and any(output.is_paced for output in outputs):
                pace = f"sending at {_ASSUMED_SYMBOL_RATE:,.0f} symbols a second"
                warnings.warn(f"{pace}; for the stream's own rate, give --sample-rate", stacklevel=1)
            try:
                for received in _receive(receiver, source):
                    symbol_rate = receiver.status.symbol_rate
                    _write(received, packets, frames, receiver.samples_per_symbol, symbol_rate)
                outputs.finish(skips_empty=True)
            finally:
                fate = "dropped" if arguments.bad_packets == "drop" else "flagged"
                _summarise(receiver, packets, frames, fate)
            if not any(output.kept for output in outputs):
                if receiver.status.valid_frames and not (arguments.baseband or receiver.status.bad_packets):
                    raise ValueError(f"{receiver.diagnose()}; --baseband FILE keeps any stream's frames")
                raise ValueError(receiver.diagnose())
