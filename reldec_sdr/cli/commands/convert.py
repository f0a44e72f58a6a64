"""`reldec convert`: writes a code's matrix in another format."""

import argparse

from reldec_sdr.cli.options.code import add_code_arguments, code_from_arguments
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.codes import OUTPUT_FORMATS, save_code
from reldec_sdr.codes.files.write import output_format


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
    with Outputs(arguments) as outputs:
        output, code = outputs.add(arguments.output), code_from_arguments(arguments)
        kind = output_format(output.name_with(".alist"), arguments.format)
        output.save(lambda path: save_code(code, path, kind))
