"""The end of `reldec train`: the gain on fresh frames, and the file."""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np

from reldec_sdr.cli.streams.output import Output
from reldec_sdr.codes import Code
from reldec_sdr.policy import Policy
from reldec_sdr.training.gain import Gain, format_gains, measure_gain, summarise_gains
from reldec_sdr.training.losses import count_lost_frames, format_lost_frames, summarise_lost_frames
from reldec_sdr.training.recordings import load_recording

_HELD_BACK_ONE_IN = 10  # frames; the rest are left to train on
_MOST_HELD_BACK = 2000  # frames; bounds the time of the test

Frames = dict[str, Any]
"""The arguments that give `train` or `measure_gain` recorded frames."""


def hold_back(code: Code, arguments: argparse.Namespace) -> tuple[Frames, Frames]:
    """The first frames of --llr, to train on, and the last, to test on. Both may be empty."""
    codewords = arguments.codewords
    if codewords is None and arguments.all_zero:
        codewords = np.zeros(code.k, np.uint8)
    if arguments.llr is None or codewords is None:
        return {}, {}
    llr, words = load_recording(code, arguments.llr, codewords, arguments.positive_is_one)
    count = arguments.test_frames
    if count is None:
        count = min(len(llr) // _HELD_BACK_ONE_IN, _MOST_HELD_BACK)
    if count >= len(llr):
        raise ValueError(f"--test-frames {count} leaves none of the {len(llr)} frames of --llr to train on")
    if not count:
        return {}, {}
    kept, held_back = (
        {"llr": llr[part], "codewords": words[part][:, code.info_positions], "positive_is_one": False}
        for part in (slice(-count), slice(-count, None))
    )
    return kept, held_back


def save_with_gain(
    policy: Policy, code: Code, arguments: argparse.Namespace, output: Output, held_back: Frames | None = None
) -> None:
    """Write the policy, with its gain in its training record, and print that gain."""
    lost = []
    try:
        tests = [] if arguments.test_frames == 0 else _test(policy, code, arguments, held_back or {})
        names = ("all_zero_gain" if gains[0].all_zero else "gain" for gains in tests)
        record = {name: summarise_gains(gains) for name, gains in zip(names, tests, strict=True)}
        # The paper's state is too slow to run on that many failed frames. Its table has their errors.
        if tests and policy.state != "hard":
            recorded = held_back if held_back and not tests[0][0].all_zero else {}
            lost = count_lost_frames(
                code, policy, frames=arguments.test_frames, seed=arguments.seed, **recorded
            )
            record["lost_frames"] = summarise_lost_frames(lost)
        policy = replace(policy, training=policy.training | record)
    finally:
        # Ctrl-C during the test must not lose the training.
        output.save(lambda path: policy.save(path, arguments.force))
    words = "the all-zero codeword" if policy.training["all_zero"] else "random codewords"
    print(f"Wrote {output}: {policy.state} state, {policy.training['frames']:,} frames of {words}")
    if failures := policy.training.get("search_frames"):
        print(f"Its search practised on {failures:,} frames that the fast decoder fails on")
    for gains in tests:
        print(f"\n{code.name}, {'the all-zero codeword' if gains[0].all_zero else 'random codewords'}")
        print(format_gains(gains))
        print(f"The schedule against layered decoding: {summarise_gains(gains)}")
    if lost:
        print(f"\nFrames lost\n{format_lost_frames(lost)}\n{record['lost_frames']}")


def _test(policy: Policy, code: Code, arguments: argparse.Namespace, held_back: Frames) -> list[list[Gain]]:
    """The last test is always on other words than the all-zero one."""
    options = {"frames": arguments.test_frames, "seed": arguments.seed}
    tests = []
    if held_back:
        tests.append(measure_gain(code, policy, **held_back))
    elif policy.training["all_zero"]:
        tests.append(measure_gain(code, policy, all_zero=True, **options))
    if not tests or tests[0][0].all_zero:
        tests.append(measure_gain(code, policy, **options))
    return tests
