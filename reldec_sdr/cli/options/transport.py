"""A CODE argument that may also name a 5G transport block."""

import argparse

from reldec_sdr.cli.options.code import (
    add_code_arguments,
    code_from_arguments,
    given_code_options,
    given_flags,
)
from reldec_sdr.codes import Code
from reldec_sdr.nr import TransportBlock
from reldec_sdr.nr.transport_block import MODULATION_ORDERS, NAME_FORM

_BLOCK_FLAGS = ("target_rate", "layers", "buffer_bits", "modulation_order", "rv")


def add_code_or_block_arguments(parser: argparse.ArgumentParser, for_files: bool = False) -> None:
    add_code_arguments(parser)
    group = parser.add_argument_group(
        "5G transport blocks", f"CODE may be {NAME_FORM}, of N coded bits and K payload bits."
    )
    group.add_argument(
        "--target-rate", type=float, metavar="R", help="chooses the base graph (default: K / N)"
    )
    group.add_argument("--layers", type=int, metavar="N", help="transmission layers (default: 1)")
    group.add_argument("--buffer-bits", type=int, metavar="N", help="limits each circular buffer")
    if for_files:
        group.add_argument(
            "--modulation-order", type=int, choices=MODULATION_ORDERS, help="bits a symbol (default: 2)"
        )
        group.add_argument("--rv", type=int, choices=range(4), help="redundancy version (default: 0)")


def code_or_block_from_arguments(
    arguments: argparse.Namespace, bits_per_symbol: int = 2
) -> Code | TransportBlock:
    if not TransportBlock.is_name(arguments.code):
        if flags := given_flags(arguments, _BLOCK_FLAGS):
            raise ValueError(f"{flags[0]} is for a transport block, {NAME_FORM}")
        return code_from_arguments(arguments)
    if flags := given_flags(arguments, ["crc"]) + given_code_options(arguments):
        raise ValueError(f"{flags[0]} does not apply to a transport block")
    return TransportBlock.named(
        arguments.code,
        rate=arguments.target_rate,
        modulation_order=getattr(arguments, "modulation_order", None) or bits_per_symbol,
        layers=1 if arguments.layers is None else arguments.layers,
        buffer_bits=arguments.buffer_bits,
    )
