"""The flags that choose decoders."""

import argparse
import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from reldec_sdr.arguments import require_choice
from reldec_sdr.cli.options.code import given_flags
from reldec_sdr.cli.options.order_lists import read_order
from reldec_sdr.cli.options.values import short_names
from reldec_sdr.codes import CRC_NAMES, Code
from reldec_sdr.decoding import DECODERS, PROFILES, RULES, SCHEDULES, STOPS, Decoder, make_decoder
from reldec_sdr.decoding.settings import OTHER_NAMES
from reldec_sdr.nr import TransportBlock
from reldec_sdr.policy import load_policy

_SHIPPED = "shipped"
# The flags that only some decoders take.
_TAKEN_BY = {
    "policy": ("learned", *PROFILES),
    "rule": (*SCHEDULES, "auto"),
    "scale": SCHEDULES,
    "offset": SCHEDULES,
    "stop": (*SCHEDULES, "fast", "auto"),
    "threshold_step": ("rbl-bp",),
    "order": ("fixed",),
    "layer_order": ("fixed",),
}
_ORDERS = ("order", "layer_order")
_LONGEST_ORDER_LABEL = 40  # characters; a longer one would crowd the table and the legend


def _words(text: str) -> list[str]:
    return [word.strip().lower() for word in text.split(",")]


def decoder_name(text: str) -> str:
    """The one of `DECODERS` that a user means."""
    name = text.strip().lower()
    if name == "am-reldec":
        raise ValueError(
            "AM-RELDEC is a way to train: pass the policy of `reldec train --method am-reldec` as --policy, "
            "with --decoder reldec"
        )
    if name in RULES:
        raise ValueError(f"{name} is a check rule; write --decoder layered --rule {name}")
    return OTHER_NAMES.get(require_choice("decoder", name, (*DECODERS, *OTHER_NAMES)), name)


def add_decoder_arguments(parser: argparse.ArgumentParser, compares: bool = True) -> None:
    """Unless the command `compares` decoders, it takes one, and "auto" by default."""
    description = "Every combination is run, on the same frames." if compares else None
    group = parser.add_argument_group("decoders" if compares else "decoder", description)
    names, default = ("NAMES", "learned") if compares else ("NAME", "auto")
    repeat = "; repeat it to compare policies" if compares else ""
    several: dict[str, Any] = {"action": "extend", "type": _words}
    group.add_argument(
        "--schedule",
        "--decoder",
        **several,
        metavar=names,
        help=f"{', '.join(DECODERS)}; reldec means learned (default: {default})",
    )
    group.add_argument("--rule", **several, metavar=names, help=f"{', '.join(RULES)} (default: sum-product)")
    group.add_argument("--scale", type=float, help="multiplies the messages of the min-sum rules")
    group.add_argument("--offset", type=float, help="is taken off the messages of the min-sum rules")
    group.add_argument(
        "--policy",
        action="append",
        metavar="FILE",
        help=f"a policy for learned, auto, best or fast{repeat} (default: {_SHIPPED})",
    )
    orders = group.add_mutually_exclusive_group()
    orders.add_argument(
        "--order",
        action="append",
        metavar="CHECKS",
        help="for fixed, which it makes the default: the checks from 0, such as 7,3-0,4-6, or a file of them",
    )
    orders.add_argument("--layer-order", action="append", metavar="LAYERS", help="the same for whole layers")
    group.add_argument("--max-iterations", type=int, default=50, metavar="N", help="default: 50")
    group.add_argument(
        "--stop", choices=STOPS, help="when decoding ends (default: check; iteration for fast)"
    )
    group.add_argument(
        "--crc", metavar="NAME", help=f"sent with each payload and checked: {', '.join(CRC_NAMES)}"
    )
    group.add_argument("--threshold-step", type=float, metavar="STEP", help="for rbl-bp (default: 0.5)")


def decoder_from_arguments(code: Code | TransportBlock, arguments: argparse.Namespace, **options: Any) -> Any:
    """The one decoder of a command that does not compare them. For a transport block it is a block."""
    decoders = decoders_from_arguments(code, arguments, "auto", **options)
    if len(decoders) > 1:
        raise ValueError(f"choose one decoder, not {' and '.join(decoders)}")
    return next(iter(decoders.values()))


def decoders_from_arguments(
    code: Code | TransportBlock, arguments: argparse.Namespace, default: str = "learned", **shared: Any
) -> dict[str, Decoder | TransportBlock]:
    """The decoders by label: the name, then the rule, the policy file and the order if those were given."""
    build: Callable[..., Decoder | TransportBlock]
    if isinstance(code, TransportBlock):
        default, build = "auto", code.with_decoder
    else:
        build = partial(make_decoder, code)
    shared["max_iterations"] = arguments.max_iterations
    if arguments.crc:
        shared["crc"] = arguments.crc
    typed = arguments.schedule or ["fixed" if arguments.order or arguments.layer_order else default]
    names = [decoder_name(name) for name in typed]
    chosen = ", ".join(names)
    for option, takers in _TAKEN_BY.items():
        if (given := given_flags(arguments, [option])) and not set(names) & set(takers):
            raise ValueError(f"{given[0]} does not apply to {chosen}; it is for {', '.join(takers)}")
    matrix = code.decoder_for(0).code if isinstance(code, TransportBlock) else code
    over_layers = {path: _is_over_layers(path, matrix) for path in arguments.policy or []}
    for path in over_layers:
        if not any(name in _TAKEN_BY["policy"] and _takes(name, path, over_layers) for name in names):
            users = "fast, auto, best" if over_layers[path] else "learned, auto, best"
            raise ValueError(f"--policy does not apply to {chosen}; {path} is for {users}")
    labels = _labels(arguments)
    decoders: dict[str, Decoder | TransportBlock] = {}
    for word, name in zip(typed, names, strict=True):
        for options in _combinations(name, arguments, over_layers):
            files = (labels.get(options.get(option, "")) for option in ("policy", *_ORDERS))
            label = " ".join(filter(None, [word, options.get("rule"), *files]))
            if label in decoders:
                raise ValueError(f"the decoder {label} is listed twice")
            if options.get("policy") == _SHIPPED:
                del options["policy"]
            options |= {option: read_order(options[option]) for option in _ORDERS if option in options}
            decoders[label] = build(name, **shared, **options)
    return decoders


def _combinations(
    name: str, arguments: argparse.Namespace, over_layers: dict[str, bool]
) -> Iterator[dict[str, Any]]:
    choices = {
        option: value if isinstance(value, list) else [value]
        for option, takers in _TAKEN_BY.items()
        if name in takers and (value := getattr(arguments, option)) is not None
    }
    if paths := [path for path in choices.pop("policy", []) if _takes(name, path, over_layers)]:
        choices = {"policy": paths, **choices}
    for values in itertools.product(*choices.values()):
        options = dict(zip(choices, values, strict=True))
        if options.get("rule") == "sum-product" and len(arguments.rule) > 1:
            # They are meant for the min-sum rules beside it.
            options = {key: value for key, value in options.items() if key not in ("scale", "offset")}
        yield options


def _takes(name: str, path: str, over_layers: dict[str, bool]) -> bool:
    """A table over layers is for the profiles, and any other for the decoders with a learned schedule."""
    if path == _SHIPPED:
        return name != "fast" or any(over_layers.values())
    return name != ("learned" if over_layers[path] else "fast")


def _is_over_layers(path: str, code: Code) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the decoder that loads it gives the warning
        return path != _SHIPPED and load_policy(path, code).state == "layers"


def _labels(arguments: argparse.Namespace) -> dict[str, str]:
    """For each policy file and each order, as it was typed."""
    labels = {path: name for path, name in short_names(arguments.policy or []).items() if path != _SHIPPED}
    orders = short_names(arguments.order or arguments.layer_order or [])
    for place, (text, name) in enumerate(orders.items(), 1):
        labels[text] = name if len(name) <= _LONGEST_ORDER_LABEL else f"order {place}"
    return labels
