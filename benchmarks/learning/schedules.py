"""Messages and errors of the learned schedule on random codewords, against layered sum-product."""

import argparse
import math
from functools import partial

import reldec_sdr as rs
from benchmarks.common.measure import SEED

# Code, iterations, and each Eb/N0 with its target share. The shipped table never saw the last code.
TARGETS = [
    ("ab-500", 50, {2: 0.55, 2.5: 0.40, 3: 0.40}),
    ("nr-bg2-z10", 50, {2: 0.70, 2.5: 0.60, 3: 0.55}),
    ("wran-384-256", 5, {3: 0.55, 4: 0.33, 5: 0.16}),
    ("wifi-648-324", 50, {2.25: 0.60}),
]
# Code, Eb/N0 values from the waterfall down, and the most frames at each.
FAMILIES = [
    ("ab-500", [1.5, 2.25, 3.25], 200_000),
    ("nr-bg2-z10", [0.5, 1.5, 2.5], 200_000),
    ("wran-384-256", [2.5, 3.25, 4], 200_000),
    ("ccsds-tc-128-64", [2, 3.5, 5], 200_000),
    ("ccsds-tc-512-256", [2, 2.5, 3.25], 50_000),
    ("array-4-13", [3, 4, 5], 200_000),
    ("nr-bg2-z4-punctured", [1, 2.5, 4], 200_000),
    ("nr-bg1-z8-punctured", [1, 2, 2.75], 30_000),
    ("wifi-648-324", [1.25, 2, 2.6], 50_000),
    ("wifi-648-540", [3, 3.75, 4.4], 50_000),
    ("wimax-576-288", [1.25, 2, 2.75], 50_000),
    ("wimax-576-432-a", [2.5, 3.25, 4], 50_000),
    ("nr-bg1-z15-punctured", [0.5, 1.25], 3000),
    ("nr-bg2-z64-punctured", [0.25, 1], 3000),
    ("wifi-1944-972", [1, 1.5], 5000),
    ("ccsds-ar4ja-2048-1024", [1, 1.5], 4000),
    ("ccsds-c2-8160-7136", [3.45, 3.6], 1000),
    ("nr-bg1-z128-punctured", [0.2, 0.5], 600),
]


def share(result: rs.SimulationResult, layered: rs.SimulationResult) -> str:
    return f"{result.decoder} {result.messages_per_frame / layered.messages_per_frame:.3f}"


def shares(frames: int = 20_000) -> None:
    print(f"Messages as a share of layered's (frame errors); {frames:,} frames, NS on a twentieth of them")
    for name, iterations, targets in TARGETS:
        run = partial(rs.simulate, name, seed=SEED)
        layered, learned, priority, ns = (
            rs.Decoder(name, schedule, max_iterations=iterations)
            for schedule in ("layered", "learned", "priority", "ns")
        )
        for ebn0_db, target in targets.items():
            base, *others = run(ebn0_db, [layered, learned, priority], frames=frames)
            cells = [f"layered {base.messages_per_frame:.0f} ({base.frame_errors})"]
            cells += [f"{share(result, base)} ({result.frame_errors})" for result in others]
            base, residual = run(ebn0_db, [layered, ns], frames=frames // 20)
            cells += [share(residual, base), f"computed {residual.computed / base.messages:.1f}"]
            print(f"  {name:13} {ebn0_db:4g} dB  {'  '.join(cells)}  target {target}", flush=True)


def errors() -> None:
    print("Frame errors of learned against layered; z above 2 would mean that learned is worse")
    for name, values, frames in FAMILIES:
        for ebn0_db in values:
            (layered,) = rs.simulate(name, ebn0_db, "layered", frames=frames, frame_errors=100, seed=SEED)
            (learned,) = rs.simulate(name, ebn0_db, "learned", frames=layered.frames, seed=SEED)
            ours, theirs = learned.frame_errors, layered.frame_errors
            z = (ours - theirs) / math.sqrt(max(ours + theirs, 1))
            counts = f"{ours:4} against {theirs:4} of {layered.frames:7,}  z {z:+.1f}"
            print(f"  {name:22} {ebn0_db:4g} dB {counts}  messages {share(learned, layered)}", flush=True)


def look_ahead(frames: int = 10_000) -> None:
    print(f"Tables trained on each code in other ways: share of layered's messages, {frames:,} frames")
    variants = {
        "default": {},
        "discount 0.2": {"discount": 0.2},
        "discount 0.5": {"discount": 0.5},
        "off-policy sweeps": {"exploration": 1},
    }
    for name, iterations, targets in TARGETS[:3]:
        build, ebn0_db = partial(rs.Decoder, name, max_iterations=iterations), list(targets)
        decoders = {
            label: build(policy=rs.train(name, ebn0_db, search=False, **options))
            for label, options in variants.items()
        }
        decoders["layered"] = build("layered")
        *results, layered = rs.simulate(name, ebn0_db[1], decoders, frames=frames, seed=SEED)
        print(
            f"  {name:13} {ebn0_db[1]:g} dB ",
            *(f" {share(result, layered)}" for result in results),
            flush=True,
        )


def main() -> None:
    parts = {"shares": shares, "errors": errors, "look-ahead": look_ahead}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
