"""The simulator's modulations and channels against published curves and theory.

Usage: python -m benchmarks.simulation.channels [qam] [binary] [dvb] [hits]

AFF3CT's figures are from github.com/aff3ct/error_rate_references at 021a9e085172. DVB-S2's are Table 13 of
EN 302 307-1.
"""

import sys

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.mapping import as_modulation
from reldec_sdr.channel.theory import Theory

# By Eb/N0 in dB, the BER without a code.
AFF3CT_16QAM = {
    "awgn": {4: 5.84e-2, 8: 9.15e-3, 12: 1.36e-4},
    "rayleigh": {10: 4.23e-2, 20: 4.93e-3, 30: 4.91e-4},
}
# By probability, the frame errors and frames of WiMAX (576, 288), layered, min-sum x 0.825, 100 iterations.
AFF3CT_BINARY = {
    "bsc": {0.08: (119, 424), 0.07: (107, 1608), 0.06: (102, 8496), 0.05: (101, 94104)},
    "bec": {0.42: (280, 1608), 0.40: (264, 6872), 0.38: (211, 44432)},
}
# The Es/N0 in dB for a packet error rate of 1e-7, after the BCH code.
DVB_S2 = {("qpsk", "1-2"): 1.00, ("8psk", "3-5"): 5.50, ("16apsk", "3-4"): 10.21, ("32apsk", "4-5"): 13.64}


def hard_decisions(llr: np.ndarray) -> np.ndarray:
    return llr < 0


def errors(result: rs.SimulationResult) -> str:
    return f"{result.fer:.2e} ({result.frame_errors} of {result.frames})"


def qam() -> None:
    for channel, published in AFF3CT_16QAM.items():
        theory = Theory(as_modulation("16qam"), fades=channel == "rayleigh")
        options = {"channel": channel, "fading_block": 1 if theory.fades else None, "count_bits": "all"}
        for ebn0_db, ber in published.items():
            esn0_db = ebn0_db + 10 * np.log10(4)
            (result,) = rs.simulate(
                "wifi-648-324",
                None,
                hard_decisions,
                esn0_db=esn0_db,
                modulation="16qam",
                frames=30_000,
                **options,
            )
            print(
                f"uncoded 16-QAM, {channel}, {ebn0_db} dB: BER {result.ber:.2e} in {result.frames} frames; "
                f"theory {theory.uncoded_ber(esn0_db):.2e}, AFF3CT {ber:.2e}"
            )


def binary() -> None:
    code = rs.load_code("wimax-576-288")
    decoder = rs.Decoder(code, "layered", None, "normalised-min-sum", 100, "iteration", scale=0.825)
    H = code.H.astype(np.float32)

    def peeling(llr: np.ndarray) -> np.ndarray:
        """Solves each check with one erasure, until none is left."""
        ones, erased = (llr < 0).T, (llr == 0).T
        while (solved := erased & (H.T @ (lone := H @ erased == 1) > 0)).any():
            ones |= solved & (H.T @ (lone & (H @ ones % 2 == 1)) > 0)
            erased &= ~solved
        return ones.T

    for channel, published in AFF3CT_BINARY.items():
        decoders = [decoder, peeling] if channel == "bec" else [decoder]
        for probability, (lost, frames) in published.items():
            results = rs.simulate(
                code, None, decoders, channel=channel, probability=probability, frame_errors=200
            )
            ours = ", ".join(f"{result.decoder} {errors(result)}" for result in results)
            print(f"{channel} {probability}: {ours}; AFF3CT {lost / frames:.2e} ({lost} of {frames})")


def dvb() -> None:
    for (modulation, rate), esn0_db in DVB_S2.items():
        points = [esn0_db - 0.4, esn0_db]
        code = rs.load_code(f"dvb-s2-normal-{rate}")
        below, at = rs.simulate(code, None, "fast", esn0_db=points, modulation=modulation, frames=200)
        print(f"DVB-S2 {modulation} {rate} at {esn0_db} dB: FER {errors(at)}; 0.4 dB lower {errors(below)}")


def hits() -> None:
    for channel, ebn0_db in (("impulsive", 2.6), ("burst", 3.1)):
        for demapper in ("gaussian", "table", "ideal"):
            options = {"channel": channel, "demapper": demapper, "frames": 30_000, "frame_errors": 100}
            (result,) = rs.simulate("wifi-648-324", ebn0_db, "auto", **options)
            print(f"{channel}, {ebn0_db} dB, {demapper}: FER {errors(result)}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (qam, binary, dvb, hits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
