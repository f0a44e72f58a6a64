"""`reldec info`: describes a code or a policy, and draws it."""

import argparse
import json
import os
from typing import Any

import numpy as np

from reldec_sdr.cli.options.code import add_code_arguments, code_from_arguments, given_code_options
from reldec_sdr.cli.reports.policy_facts import channel_table_facts, policy_facts
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.codes import Code
from reldec_sdr.codes.drawing import draw_matrix
from reldec_sdr.codes.positions import format_positions
from reldec_sdr.codes.standards import is_built_in
from reldec_sdr.decoding.orders import checks_of_layers
from reldec_sdr.modem import channel_table
from reldec_sdr.policy import default_policy, load_policy
from reldec_sdr.policy.drawing import draw_policy
from reldec_sdr.policy.load import holds_policy

_SHIPPED = "shipped"
_LONGEST_LINE = 200  # characters; a list of columns can fill screens


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "info",
        help="describe a code or a policy",
        description="Print a code's size, rank, degrees and girth; or what a policy is and its training.",
    )
    add_code_arguments(
        parser,
        f"a built-in name (see: reldec codes), a matrix file, a policy file, or {_SHIPPED} for that policy",
    )
    parser.add_argument(
        "--plot", metavar="FILE", help="draw H, or what the policy learned, into this .png, .svg or .pdf file"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing drawing")
    parser.add_argument("--json", action="store_true", help="print the facts as JSON")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs:
        plot = outputs.add(arguments.plot) if arguments.plot else None
        _show(_describe_table(arguments, plot) or _describe_code(arguments, plot), arguments)


def _show(facts: dict[str, Any], arguments: argparse.Namespace) -> None:
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return
    training = facts.pop("training", None)
    _print(facts)
    if training:
        print("\nHow it was made")
        _print(training)


def _describe_table(arguments: argparse.Namespace, plot: Output | None) -> dict[str, Any] | None:
    """None if the argument names neither a policy nor a channel table."""
    source = arguments.code
    is_shipped = source == _SHIPPED and not os.path.isfile(source)
    is_policy = is_shipped or holds_policy(source)
    if is_built_in(source) or not (is_policy or _holds_channel_table(source)):
        return None
    if flags := given_code_options(arguments):
        raise ValueError(f"{flags[0]} is for a code, and {source} is a table")
    if not is_policy:
        if arguments.plot:
            raise ValueError(f"--plot draws a code or a policy, and {source} is a channel table")
        return channel_table_facts(channel_table.load_channel_table(source))
    policy = default_policy() if is_shipped else load_policy(source)
    if plot:
        plot.save(lambda path: draw_policy(policy, path, os.path.basename(source)), ".png")
    return policy_facts(policy)


def _holds_channel_table(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as stream:
        return f'"{channel_table.FORMAT}"'.encode() in stream.read(channel_table.MAX_FILE_BYTES)


def _describe_code(arguments: argparse.Namespace, plot: Output | None) -> dict[str, Any]:
    code = code_from_arguments(arguments)
    if plot:
        plot.save(lambda path: draw_matrix(code, path), ".png")
    return _code_facts(code)


def _code_facts(code: Code) -> dict[str, Any]:
    plain = ("name", "n", "k", "rate", "checks", "columns", "rank", "edges", "girth", "lifting")
    columns = {"info_positions": code.info_positions}
    columns |= {"punctured": code.punctured_positions, "shortened": code.shortened_positions}
    layers = checks_of_layers(code)
    return {
        **{key: getattr(code, key) for key in plain},
        "layers": None if layers is None else len(layers),
        "column_degrees": _histogram(code.H.getnnz(axis=0)),
        "check_degrees": _histogram(code.H.getnnz(axis=1)),
        **{key: format_positions(value) if len(value) else None for key, value in columns.items()},
        "fingerprint": code.fingerprint,
    }


def _histogram(degrees: np.ndarray) -> dict[int, int]:
    return {degree: count for degree, count in enumerate(np.bincount(degrees).tolist()) if count}


def _print(facts: dict[str, Any]) -> None:
    for key, value in facts.items():
        text = f"{value:.4f}" if key == "rate" and isinstance(value, float) else _shown(value)
        if len(text) > _LONGEST_LINE:
            text = f"{text[:_LONGEST_LINE].rpartition(',')[0]},... (--json gives all)"
        print(f"{key.replace('_', ' '):<15} {text}")


def _shown(value: Any) -> str:
    if isinstance(value, dict) and all(isinstance(key, int) for key in value):
        return ", ".join(f"{degree} (x{count})" for degree, count in value.items())
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_shown(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
