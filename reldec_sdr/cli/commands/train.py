"""`reldec train` and `reldec train-default`."""

import argparse
from typing import Any

from tqdm import tqdm

from reldec_sdr.arguments import require_integer
from reldec_sdr.cli.options.code import add_code_arguments, code_from_arguments
from reldec_sdr.cli.options.values import count, hertz, number_list
from reldec_sdr.cli.reports.training_report import hold_back, save_with_gain
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.cli.streams.sample_streams import INPUT_FLAGS, open_input
from reldec_sdr.cli.streams.tuning import centred
from reldec_sdr.codes import load_code
from reldec_sdr.link.receiver import LinkReceiver
from reldec_sdr.link.site_tables import fit_channel_table
from reldec_sdr.modem.constellations import CONSTELLATIONS
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.policy import STATES
from reldec_sdr.policy.layers import LAYERS_OF_SHIPPED, shipped_path
from reldec_sdr.training import CLUSTERINGS, METHODS, train
from reldec_sdr.training.channel_tables import meta_train_channel_table
from reldec_sdr.training.shipped import UNSEEN_CODE, train_shipped
from reldec_sdr.training.shipped_layers import first_layers, train_shipped_layers
from reldec_sdr.training.trials import MAX_TEST_FRAMES

_LAYER_TABLES = {
    shipped_path(graph, size).stem: (graph, size)
    for graph, sizes in LAYERS_OF_SHIPPED.items()
    for size in sizes
}

# Each flag sets the argument of `train` that has its name.
_TRAINING_FLAGS: dict[str, dict[str, Any]] = {
    "--method": {"choices": METHODS, "default": "reldec"},
    "--state": {
        "choices": STATES,
        "default": "invariant",
        "help": "layers is for fast and auto; hard, the paper's, gains only on all-zero words",
    },
    "--frames": {"type": count, "help": "episodes in all"},
    "--all-zero": {
        "action": argparse.BooleanOptionalAction,
        "help": "send the all-zero word; the default for hard",
    },
    "--llr": {"metavar": "FILE", "help": "your own LLRs: .npy, or raw float32 from a file sink"},
    "--codewords": {"metavar": "FILE", "help": "what was sent for --llr: .npy, or raw bytes or float32"},
    "--positive-is-one": {"action": "store_true", "help": "--llr has GNU Radio's sign"},
    "--search": {
        "action": argparse.BooleanOptionalAction,
        "help": "also fit the search of auto and best; the default for invariant",
    },
    "--cluster-size": {"type": int, "metavar": "Z", "help": "checks that run together"},
    "--clustering": {"choices": CLUSTERINGS, "default": "contiguous"},
    "--deep": {
        "action": "store_true",
        "help": "with --state hard, a network for each cluster in place of a Q-table",
    },
    "--any-code": {"action": "store_true", "help": "let decoders of other codes use this invariant policy"},
    "--learning-rate": {"type": float, "metavar": "ALPHA"},
    "--discount": {"type": float, "metavar": "BETA"},
    "--exploration": {"type": float, "metavar": "EPSILON"},
    "--episode-length": {"type": int, "metavar": "N", "help": "steps for hard, else iterations"},
    "--loss-threshold": {"type": float, "metavar": "LOSS", "help": "ends a local episode of am-reldec early"},
}

# These describe the link in a recording.
_RECORDING_FLAGS: dict[str, dict[str, Any]] = {
    **INPUT_FLAGS,
    "--offset": {
        "type": hertz,
        "default": 0,
        "metavar": "HZ",
        "help": "how far above the centre the signal is",
    },
    "--modulation": {"choices": CONSTELLATIONS, "default": "bpsk", "help": "default: bpsk"},
    "--preamble": {"type": int, "metavar": "SYMBOLS", "help": "if not the frame's default"},
    "--pilots": {"type": int, "metavar": "SYMBOLS", "help": "if not the frame's default"},
    "--samples-per-symbol": {"type": float, "default": 4, "metavar": "N", "help": "default: 4"},
    "--rolloff": {"type": float, "default": 0.35, "help": "default: 0.35"},
}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "train", help="learn the search and a decoding schedule, or a channel table from a recording"
    )
    add_code_arguments(parser)
    meaning = "Eb/N0 in dB, such as 2,3,4; by default the waterfall"
    parser.add_argument("--ebn0", type=number_list, metavar="LIST", help=meaning)
    for flag, options in _TRAINING_FLAGS.items():
        parser.add_argument(flag, **options)
    group = parser.add_argument_group("a channel table, in place of a schedule")
    group.add_argument(
        "--recording",
        dest="input",
        metavar="FILE",
        help="of the link: SigMF, WAV, raw samples, or - for a pipe",
    )
    for flag, options in _RECORDING_FLAGS.items():
        group.add_argument(flag, **options)
    _add_common_arguments(parser)
    parser.set_defaults(run=_train)

    parser = subparsers.add_parser("train-default", help="make a shipped policy or channel table again")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--channel-table", action="store_true", help="the demapper's table, in place of the policy"
    )
    which.add_argument(
        "--layers", choices=_LAYER_TABLES, help="one of the 5G policies over layers, in place of the policy"
    )
    which.add_argument(
        "--no-search", action="store_true", help="only the schedule, which saves several minutes"
    )
    _add_common_arguments(parser)
    parser.set_defaults(run=_train_default)


def _add_common_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--test-frames",
        type=count,
        metavar="N",
        help="fresh frames to measure the gain on, for each Eb/N0 or held back from --llr; 0 for none",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", metavar="FILE", help="default: policy.npz, or channel_table.json")
    parser.add_argument("--force", action="store_true", help="replace the output file if it exists")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")


def _choose_output(arguments: argparse.Namespace, outputs: Outputs, is_channel_table: bool) -> Output:
    output = outputs.add(arguments.output or ("channel_table.json" if is_channel_table else "policy.npz"))
    if arguments.test_frames is not None:
        if is_channel_table:
            raise ValueError("--test-frames is for a schedule, not for a channel table")
        require_integer("--test-frames", arguments.test_frames, 0, MAX_TEST_FRAMES)
    return output


def _train(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs:
        output = _choose_output(arguments, outputs, arguments.input is not None)
        if arguments.input is None:
            _train_policy(arguments, output)
        else:
            _train_channel_table(arguments, output)


def _train_policy(arguments: argparse.Namespace, output: Output) -> None:
    _refuse(arguments, _RECORDING_FLAGS, "describes a recording, so it needs --recording")
    options = {name: getattr(arguments, name) for name in [*map(_name_of, _TRAINING_FLAGS), "seed"]}
    code = code_from_arguments(arguments)
    kept, held_back = hold_back(code, arguments)
    policy = train(code, arguments.ebn0, progress=not arguments.quiet, **options | kept)
    save_with_gain(policy, code, arguments, output, held_back)


def _name_of(flag: str) -> str:
    return flag[2:].replace("-", "_")


def _refuse(arguments: argparse.Namespace, flags: dict[str, dict[str, Any]], reason: str) -> None:
    for flag, options in flags.items():
        value = getattr(arguments, _name_of(flag))
        is_unset_switch = value is False and options.get("action") == "store_true"
        if not is_unset_switch and value != options.get("default"):
            raise ValueError(f"{flag} {reason}")


def _train_channel_table(arguments: argparse.Namespace, output: Output) -> None:
    reason = "is for a schedule, and --recording makes a channel table"
    _refuse(arguments, {"--ebn0": {}, **_TRAINING_FLAGS}, reason)
    frame = FrameFormat(
        code_from_arguments(arguments), arguments.modulation, arguments.preamble, arguments.pilots
    )
    receiver = LinkReceiver(frame, arguments.samples_per_symbol, arguments.rolloff)
    with open_input(arguments) as source:
        pieces = tqdm(
            centred(source, arguments.offset), "learning", unit=" pieces", disable=arguments.quiet or None
        )
        table = fit_channel_table(receiver, pieces)
        output.save(lambda path: table.save(path, arguments.force))
        found, decoded = table.training["frames"], table.training["decoded"]
        print(f"Wrote {output}: a channel table from {found:,} frames, of which {decoded:,} decoded")


def _train_default(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs:
        output = _choose_output(arguments, outputs, arguments.channel_table)
        if arguments.channel_table:
            table = meta_train_channel_table(arguments.seed, not arguments.quiet)
            output.save(lambda path: table.save(path, arguments.force))
            print(f"Wrote {output}: the global channel table")
        elif arguments.layers:
            layers = _LAYER_TABLES[arguments.layers]
            policy = train_shipped_layers(*layers, arguments.seed)
            save_with_gain(policy, first_layers(*layers), arguments, output)
        else:
            policy = train_shipped(arguments.seed, not arguments.quiet, not arguments.no_search)
            save_with_gain(policy, load_code(UNSEEN_CODE), arguments, output)
