"""Lists what programs and flowgraphs can depend on, one fact a line.

Run it to add today's facts to the released ones: python tests/support/public_interface.py
"""

import argparse
import importlib
import inspect
import re
from pathlib import Path

from reldec_sdr.cli.main import _build_parser
from reldec_sdr.resources import GRC_BLOCKS

RELEASED = Path(__file__).parents[1] / "data" / "released_interface.txt"

# None stands for the module's __all__.
LIBRARY = {
    "reldec_sdr": None,
    "reldec_sdr.nr": None,
    "reldec_sdr.dvb": None,
    "reldec_sdr.channel.binary": ["bec_llr", "bsc_llr"],
    "reldec_sdr.decoding": None,
    "reldec_sdr.simulation": None,
    "reldec_sdr.simulation.paper": ["reproduce_paper"],
    "reldec_sdr.channel.awgn": ["awgn_llr", "esn0_from_ebn0", "gaussian", "noise_variance"],
    "reldec_sdr.channel.fading": ["rayleigh_gains", "rayleigh_llr"],
    "reldec_sdr.channel.modulation": ["BITS_PER_SYMBOL", "bits_per_symbol", "demodulate", "modulate"],
}


def argument_facts(path, function):
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        yield f"{path} takes {name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{path} takes {name} in place {place}"
        if parameter.default is not parameter.empty:
            yield f"{path} does without {name}"


def class_facts(path, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("reldec_sdr")]
    for base in ours:
        for name in [*vars(base), *inspect.get_annotations(base)]:
            if name == "__init__":
                yield from argument_facts(path, kind)
            elif not name.startswith("_"):
                yield from object_facts(f"{path}.{name}", getattr(kind, name, None))


def object_facts(path, value):
    yield path
    if inspect.isclass(value):
        yield from class_facts(path, value)
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield from (fact for fact in argument_facts(path, value) if " self" not in fact)
    elif isinstance(value, tuple | dict):
        yield from (f"{path} holds {each}" for each in value)


def module_facts(modules):
    for path, names in modules.items():
        module = importlib.import_module(path)
        for name in names or module.__all__:
            yield from object_facts(f"{path}.{name}", getattr(module, name))


def command_facts(path="reldec", parser=None):
    for action in (parser or _build_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from command_facts(f"{path} {name}", command)
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{path} {flag}"
            yield from (f"{path} {flag} {choice}" for choice in action.choices or ())


def companion_facts():
    import yaml

    for file in GRC_BLOCKS.glob("*.block.yml"):
        block = yaml.safe_load(file.read_text())
        path = f"companion {block['id']}"
        for parameter in block["parameters"]:
            yield f"{path} has {parameter['id']}"
            yield from (f"{path} has {parameter['id']} = {each!r}" for each in parameter.get("options", ()))
        for side in ("inputs", "outputs"):
            for place, port in enumerate(block.get(side, ())):
                yield f"{path} {side} {port['id'] if port['domain'] == 'message' else place}"


def library_facts():
    return {*module_facts(LIBRARY), *command_facts()}


def block_facts():
    plumbing = re.compile(
        r"\.(stream|process|forecast|general_work|tag_frames|tag_values|would_decode|decode)\b"
    )
    facts = {fact for fact in module_facts({"reldec_sdr.blocks": None}) if not plumbing.search(fact)}
    return {*facts, *companion_facts()}


def released_facts(of_blocks):
    lines = RELEASED.read_text().splitlines()
    return {line for line in lines if line.startswith(("reldec_sdr.blocks", "companion")) == of_blocks}


if __name__ == "__main__":
    facts = {*RELEASED.read_text().splitlines(), *library_facts(), *block_facts()}
    RELEASED.write_text("".join(f"{fact}\n" for fact in sorted(facts)))
