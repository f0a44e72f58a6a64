"""The fixed orders and the formula of docs/training.md against layered decoding, on random codewords."""

import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr

FRAMES = 2000
CODES = {"wifi-648-324": 2.5, "nr-bg2-z10-punctured": 2.5, "gps-l1c-sf3": 2.5}


def decoders(code: rs.Code) -> dict[str, rs.Decoder]:
    formula = rs.make_policy(
        lambda s: (1 + 9 * s.unsatisfied) * 2.0**s.moved * s.second / (1 + s.weakest) ** 2
    )
    shortest_first = np.argsort(code.H.getnnz(axis=1), kind="stable")
    return {
        "layered": rs.Decoder(code, "layered"),
        "shortest checks first": rs.Decoder(code, "fixed", order=shortest_first),
        "formula": rs.Decoder(code, policy=formula),
        "shipped table": rs.Decoder(code),
    }


def main() -> None:
    print(f"Mean work in iterations, and frame errors, in {FRAMES:,} frames")
    for name, ebn0_db in CODES.items():
        code, rng = rs.load_code(name), np.random.default_rng(16)
        bits = code.random_bits(FRAMES, rng)
        llr = awgn_llr(code.encode(bits), ebn0_db, code.rate, rng)
        print(f"{name} at {ebn0_db} dB")
        for label, decoder in decoders(code).items():
            result = decoder.decode(llr)
            errors = (result.bits != bits).any(axis=1).sum()
            print(f"  {label:24}{result.messages.mean() / code.edges:6.2f}{errors:6}")


if __name__ == "__main__":
    main()
