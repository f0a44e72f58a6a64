"""`reldec make`: makes a new code and writes its matrix."""

import argparse
import re

from reldec_sdr.cli.options.values import count
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.codes import OUTPUT_FORMATS, Code, make_code, save_code
from reldec_sdr.codes.files.write import output_format
from reldec_sdr.codes.positions import parse_positions
from reldec_sdr.codes.quasi_cyclic import has_sums_of_circulants


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "make",
        help="make a new code",
        description="Make a code by progressive edge growth or, with --lifting or --protograph, a "
        "quasi-cyclic one. For example: reldec make 1008 504 --output mine.alist",
    )
    parser.add_argument("n", nargs="?", type=count, metavar="N", help="bits sent for each frame")
    parser.add_argument("k", nargs="?", type=count, metavar="K", help="information bits in each frame")
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument("--column-weight", type=int, metavar="W", help="checks that each bit is in (3)")
    weights.add_argument(
        "--degrees",
        type=_distribution,
        metavar="LIST",
        help="each weight's share of the columns, such as 2:0.4,3:0.4,8:0.2",
    )
    weights.add_argument(
        "--edge-degrees", type=_distribution, metavar="LIST", help="each weight's share of the edges (lambda)"
    )
    weights.add_argument("--protograph", metavar="FILE", help="a table of edge counts to lift")
    parser.add_argument("--girth", type=int, metavar="G", help="fail unless no cycle is shorter than this")
    parser.add_argument("--lifting", type=int, metavar="Z", help="make it quasi-cyclic, of Z copies")
    parser.add_argument(
        "--punctured-blocks", metavar="COLUMNS", help="columns of the protograph that are not sent, from 0"
    )
    parser.add_argument(
        "--prelift", type=int, metavar="P", help="lift by P first, then by Z / P (1; 4 with parallel edges)"
    )
    parser.add_argument("--seed", type=int, default=0, help="the same seed gives the same code (0)")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help=".alist, .qc or .mtx (peg-N-K.alist or qc-N-K.qc)"
    )
    parser.add_argument("--format", choices=OUTPUT_FORMATS, help="the format to write, whatever the suffix")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    parser.set_defaults(run=run)


def _distribution(text: str) -> dict[int, float]:
    items = [re.split("[:=]", item) for item in re.sub(r"\s*:\s*", ":", text).replace(",", " ").split()]
    try:
        shares = {int(weight): float(share) for weight, share in items}
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of WEIGHT:SHARE, such as 2:0.4,3:0.6"
        ) from None
    if len(shares) < len(items):
        raise argparse.ArgumentTypeError(f"{text!r} lists a weight twice")
    return shares


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs:
        _make(arguments, outputs)


def _make(arguments: argparse.Namespace, outputs: Outputs) -> None:
    output, kind = None, arguments.format
    if arguments.output is not None:
        output = outputs.add(arguments.output)
        kind = output_format(output.name_with(".alist"), kind)
    if kind == "qc" and arguments.lifting is None and arguments.protograph is None:
        raise ValueError("a .qc file holds only a quasi-cyclic code; give --lifting, or write an alist")
    names = ("column_weight", "seed", "degrees", "edge_degrees", "girth", "lifting", "protograph", "prelift")
    code = make_code(
        arguments.n,
        arguments.k,
        punctured_blocks=parse_positions("--punctured-blocks", arguments.punctured_blocks or ""),
        progress=not arguments.quiet,
        **{name: getattr(arguments, name) for name in names},
    )
    if output is None:
        output = outputs.add(f"{code.name}.{kind or _best_format(code)}")
    output.save(lambda path: save_code(code, path, kind))
    circulants = f", circulants of {code.lifting}" if code.lifting else ""
    print(
        f"Wrote {output}: n = {code.n}, k = {code.k}, rate {code.rate:.4g}, "
        f"girth {code.girth or 'none'}{circulants}"
    )


def _best_format(code: Code) -> str:
    return "qc" if code.lifting and not has_sums_of_circulants(code.H, code.lifting) else "alist"
