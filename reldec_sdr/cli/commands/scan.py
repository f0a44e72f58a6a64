"""`reldec scan`: lists the carriers in a capture."""

import argparse
import json
import sys
from functools import partial

import numpy as np

from reldec_sdr.cli.reports.spectrum_plot import draw_spectrum, power_spectrum
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.cli.streams.sample_streams import add_input_arguments, open_input
from reldec_sdr.dvb.scanning import STRETCH_SAMPLES, FoundCarrier, carriers_in, merged, stretches_of
from reldec_sdr.simulation.plots.plotting import image_format

_STRETCH_SECONDS = 5  # which hold whole frames at 33,000 symbols a second
_LEAST_STRETCH = 2**20  # samples, whatever the rate is said to be


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "scan",
        help="list the carriers in a capture",
        description="List a capture's carriers, each with its symbol rate and DVB-S2 mode. "
        f"It reads about {_STRETCH_SECONDS} seconds at a time, until it finds some.",
    )
    add_input_arguments(parser)
    parser.add_argument("--whole", action="store_true", help="read on to the end")
    parser.add_argument("--json", action="store_true", help="print a list of objects")
    parser.add_argument("--plot", metavar="IMAGE", help="draw the spectrum in a .png, .svg or .pdf file")
    parser.add_argument("--force", action="store_true", help="replace an existing image")
    parser.set_defaults(run=run)


def _as_json(carriers: list[FoundCarrier], centre: float | None) -> str:
    objects = [
        carrier._asdict()
        | {
            "mode": carrier.mode and str(carrier.mode),
            "frequency": centre + carrier.offset if centre else None,
        }
        for carrier in carriers
    ]
    return json.dumps(objects, indent=2)


def _as_table(carriers: list[FoundCarrier], centre: float | None) -> str:
    lines = [f"{'MHz' if centre else '':>11}{'Offset, Hz':>13}{'Symbols/s':>13}  Roll-off    Es/N0  Mode"]
    for each in carriers:
        frequency = f"{(centre + each.offset) / 1e6:.4f}" if centre else ""
        esn0, mode = "", "no DVB-S2 frame"
        if each.mode:
            esn0, mode = f"{each.esn0_db:.1f} dB", f"{each.mode}{'' if each.decodes else ', does not decode'}"
        numbers = f"{each.offset:+13.0f}{each.symbol_rate:13.0f}{each.rolloff:10.2f}"
        lines.append(f"{frequency:>11}{numbers}{esn0:>9}  {mode}")
    return "\n".join(line if centre else line[11:] for line in lines)


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs, open_input(arguments) as source:
        image = outputs.add(arguments.plot) if arguments.plot else None
        if image:
            image_format(image.name_with(".png"))
        if (rate := source.sample_rate) is None:
            raise ValueError("the input does not state its sample rate; give --sample-rate")
        length = int(min(max(_STRETCH_SECONDS * rate, _LEAST_STRETCH), STRETCH_SAMPLES))
        carriers, count, power = list[FoundCarrier](), 0, np.zeros(1)
        for stretch in stretches_of(source.pieces, length):
            carriers, count = merged(carriers, carriers_in(stretch, rate)), count + len(stretch)
            if image:
                power = np.maximum(power, power_spectrum(stretch))
            if carriers and not arguments.whole:
                break
        if not count:
            raise ValueError("the input holds no samples")
        if arguments.json or carriers:
            print((_as_json if arguments.json else _as_table)(carriers, source.frequency))
        if not carriers:
            print(f"no carrier in {count / rate:.3g} s of samples", file=sys.stderr)
        elif source.length and count < source.length:
            print(f"that is of the first {count / rate:.3g} s; --whole reads the rest", file=sys.stderr)
        if image:
            image.save(partial(draw_spectrum, power, rate, carriers), ".png")
            print(f"wrote {image}", file=sys.stderr)
