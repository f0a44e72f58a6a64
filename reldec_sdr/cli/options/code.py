"""The CODE argument and its options, shared by every command that takes a code."""

import argparse
import re
from collections.abc import Iterable

from reldec_sdr.codes import FILE_FORMATS, INFO_POSITIONS, Code, load_code
from reldec_sdr.codes.positions import parse_positions


def add_code_arguments(
    parser: argparse.ArgumentParser, meaning: str = "a built-in name (see: reldec codes) or a matrix file"
) -> None:
    parser.add_argument("code", metavar="CODE", help=meaning)
    group = parser.add_argument_group("code options")
    group.add_argument("--punctured", metavar="COLUMNS", help="columns not sent, from 0, such as 0-15,40")
    group.add_argument("--shortened", metavar="COLUMNS", help="columns fixed at 0 and not sent")
    group.add_argument(
        "--info-positions",
        metavar="CHOICE",
        help=f"where the information bits go: a list of columns, or {', '.join(INFO_POSITIONS)}",
    )
    group.add_argument("--lifting", type=int, metavar="Z", help="circulant size, for a base matrix file")
    group.add_argument("--length", type=int, metavar="N", help="code length, for a DVB address table")
    group.add_argument("--variable", metavar="NAME", help="which matrix, for a file that holds several")
    group.add_argument(
        "--transposed",
        action=argparse.BooleanOptionalAction,
        help="whether the file holds the transpose of H",
    )
    group.add_argument(
        "--code-format",
        metavar="FORMAT",
        help=f"for a file whose content fits several formats: {', '.join(FILE_FORMATS)}",
    )


def given_flags(arguments: argparse.Namespace, names: Iterable[str]) -> list[str]:
    """The flags of those of these options that were given."""
    return [f"--{name.replace('_', '-')}" for name in names if getattr(arguments, name, None) is not None]


def given_code_options(arguments: argparse.Namespace) -> list[str]:
    parser = argparse.ArgumentParser()
    add_code_arguments(parser)
    return given_flags(arguments, (name for name in vars(parser.parse_args(["CODE"])) if name != "code"))


def code_from_arguments(arguments: argparse.Namespace) -> Code:
    info = arguments.info_positions
    return load_code(
        arguments.code,
        punctured=parse_positions("--punctured", arguments.punctured or ""),
        shortened=parse_positions("--shortened", arguments.shortened or ""),
        info_positions=parse_positions("--info-positions", info) if re.match(r"\d", info or "") else info,
        lifting=arguments.lifting,
        length=arguments.length,
        variable=arguments.variable,
        transposed=arguments.transposed,
        format=arguments.code_format,
    )
