"""The deframer: its loss against known framing, its speed beside the stock correlator, and false frames."""

import argparse
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from benchmarks.common.measure import SEED
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.framing.deframing import Deframer
from reldec_sdr.framing.markers import marker_bits, randomiser_bits

# A code, its marker, and the Eb/N0 each side of FER 1e-2.
LINKS = [
    ("ccsds-ar4ja-2048-1024", "034776C7272895B0", (1.25, 1.5, 1.75)),
    ("ccsds-ar4ja-2048-1024", "49E0DCC7", (1.25, 1.5, 1.75)),
    ("ccsds-c2-8160-7136", "1ACFFC1D", (3.5, 3.65, 3.8)),
]
MODULATIONS = ("bpsk", "qpsk", "oqpsk")
TARGET_DB, TARGET_RATE = 0.1, 20e6
BATCH = 500


def noisy_frames(code: rs.Code, marker: str, ebn0_db: float, count: int, rng: np.random.Generator) -> tuple:
    """Information bits, the LLRs of each marker and randomised codeword, and those of the bare codewords."""
    bits, scrambler = code.random_bits(count, rng), randomiser_bits("ccsds", code.n)
    sent = np.hstack([np.tile(marker_bits(marker), (count, 1)), code.encode(bits) ^ scrambler])
    llr = awgn_llr(sent, ebn0_db, code.rate, rng)
    return bits, llr, np.where(scrambler, -llr[:, -code.n :], llr[:, -code.n :])


def as_stream(llr: NDArray, bursts: bool, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
    """The frames back to back, or each alone after up to two frame lengths of noise; and their starts."""
    count, period = llr.shape
    gaps = 2 * rng.integers(100, period, count) * bursts
    starts = np.cumsum(gaps) + period * np.arange(count)
    # An LLR of mean m has variance 2m.
    deviation = np.sqrt(2 * (np.sqrt(1 + np.mean(np.square(llr))) - 1))
    stream = rng.standard_normal(starts[-1] + period, np.float32) * np.float32(deviation)
    for start, frame in zip(starts, llr, strict=True):
        stream[start : start + period] = frame
    return stream, starts


def lost_frames(code: rs.Code, marker: str, ebn0_db: float, frames: int) -> dict:
    """Frames lost and false frames, with known framing and in each way of finding them, on the same noise."""
    rng, decoder = np.random.default_rng(SEED), rs.Decoder(code)
    totals: dict = {}
    for _ in range(frames // BATCH):
        bits, llr, bare = noisy_frames(code, marker, ebn0_db, BATCH, rng)
        wrong = (decoder.decode(bare).bits != bits).any(axis=1)
        totals["known"] = totals.get("known", 0) + np.array([wrong.sum(), 0])
        for kind in ("continuous", "bursts"):
            stream, starts = as_stream(llr, kind == "bursts", rng)
            for modulation in MODULATIONS:
                found = {f.start: f.soft for f in Deframer(code, marker, modulation, "ccsds").push(-stream)}
                # A frame that comes out exactly as with known framing decodes as it did there.
                exact = [np.array_equal(found.get(s), row) for s, row in zip(starts, bare, strict=True)]
                counts = np.array([(wrong | ~np.array(exact)).sum(), len(found.keys() - set(starts))])
                totals[f"{kind} {modulation}"] = totals.get(f"{kind} {modulation}", 0) + counts
    return totals


def report_loss(frames: int) -> None:
    for name, marker, points in LINKS:
        code = rs.load_code(name)
        count = max(1, frames * 2048 // code.n // BATCH) * BATCH
        runs = [lost_frames(code, marker, point, count) for point in points]
        print(f"{name}, {marker}: lost of {count} frames at {points} dB")
        crossings = {way: crossing_db(points, [run[way][0] / count for run in runs]) for way in runs[0]}
        for way, crossing in crossings.items():
            lost, false = np.transpose([run[way] for run in runs])
            loss = crossing - crossings["known"]
            print(
                f"  {way:17} {lost!s:18} {false.sum()} false  loss {loss:.3f} dB (target {TARGET_DB})",
                flush=True,
            )


def rate(work: Callable[[], object], items: int) -> float:
    seconds = []
    for _ in range(3):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return items / min(seconds)


def through_block(make: Callable[[], object], stream: NDArray) -> float:
    """Soft bits a CPU-second of a whole flowgraph: a source, the block and a sink."""
    from gnuradio import blocks, gr

    source = blocks.vector_source_f(stream)

    def work() -> None:
        graph = gr.top_block()
        source.rewind()
        graph.connect(source, make(), blocks.null_sink(gr.sizeof_float))
        graph.run()
        graph.disconnect_all()

    return rate(work, len(stream))


def report_speed() -> None:
    from gnuradio import digital, gr

    from reldec_sdr import blocks

    gr.logging().set_default_level(gr.log_levels.warn)

    rng = np.random.default_rng(SEED)
    print(f"M soft bits a CPU-second (target {TARGET_RATE / 1e6:g}): class / block (x stock correlator)")
    for name, marker, points in LINKS:
        code = rs.load_code(name)
        llr = noisy_frames(code, marker, points[1], 2**22 // code.n, rng)[1]
        streams = {
            "continuous": llr.ravel(),
            "bursts": as_stream(llr[::2], True, rng)[0],
            "noise": rng.standard_normal(llr.size, np.float32),
        }
        access_code = "".join(map(str, marker_bits(marker)))
        stock = through_block(
            lambda c=access_code: digital.correlate_access_code_tag_ff(c, 2, "t"), llr.ravel()
        )
        print(f"{name}, {marker}, {points[1]} dB; Correlate Access Code - Tag: {stock / 1e6:.0f}")
        for kind, stream in streams.items():
            cells = []
            for modulation in MODULATIONS:
                link = code, marker, modulation, "ccsds"
                plain = rate(lambda link=link, stream=stream: Deframer(*link).push(stream), len(stream))
                block = through_block(lambda link=link: blocks.soft_deframer(*link), stream)
                cells.append(f"{modulation} {plain / 1e6:4.0f} / {block / 1e6:3.0f} ({block / stock:.2f}x)")
            print(f"  {kind:11}", "   ".join(cells), flush=True)


def report_noise(values: int = 10**8) -> None:
    rng = np.random.default_rng(SEED)
    deframers = [Deframer(name, marker, "qpsk", "ccsds") for name, marker, _ in LINKS]
    false = np.zeros(len(deframers), int)
    for _ in range(values // 10**6):
        noise = rng.standard_normal(10**6, np.float32)
        false += [len(deframer.push(noise)) for deframer in deframers]
    print(f"Frames found in {values:.0e} values of noise, as QPSK, for each marker: {false}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["loss", "speed", "noise"])
    parser.add_argument("--frames", type=int, default=4000, help="at each point; fewer for longer codes")
    arguments = parser.parse_args()
    reports = {"loss": lambda: report_loss(arguments.frames), "speed": report_speed, "noise": report_noise}
    for part in [arguments.only] if arguments.only else reports:
        reports[part]()
