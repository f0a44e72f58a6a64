"""`reldec convert`: writes a code's matrix in another format."""

import argparse

from reldec_sdr.atomic import require_writable
from reldec_sdr.cli.options.code import add_code_arguments, code_from_arguments
from reldec_sdr.codes import OUTPUT_FORMATS, save_code


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "convert",
        help="write a code as alist, .qc or MatrixMarket",
        description="Write a code's matrix as alist, .qc or MatrixMarket.",
    )
    add_code_arguments(parser)
    parser.add_argument("output", metavar="OUTPUT", help="a .alist, .qc or .mtx file; add .gz to compress it")
    parser.add_argument("--format", choices=OUTPUT_FORMATS, help="the format to write, whatever the suffix")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    require_writable(arguments.output, arguments.force)
    save_code(code_from_arguments(arguments), arguments.output, arguments.format)
