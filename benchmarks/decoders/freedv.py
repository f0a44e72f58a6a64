"""Our decoders against codec2's, on frames of an off-air FreeDV 700D recording with noise added.

The folder holds codec2's matrix, 700d.alist, and 700d_weak.npz with three arrays of a row for each frame:
    llr: the soft values from codec2's demodulator, positive for bit 0.
    codec2: what codec2's decoder made of them.
    sent: the codeword, as decoded from the recording before the noise was added.

A frame is right if its information bits are. The soft values are also given at other scales.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import reldec_sdr as rs

SCALES = (1, 1e-4, 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        code = rs.load_code(folder / "700d.alist")
        with np.load(folder / "700d_weak.npz") as frames:
            llr, theirs, sent = frames["llr"], frames["codec2"], frames["sent"]
    except (OSError, ValueError, KeyError) as error:
        parser.error(str(error))

    def is_right(words: NDArray[np.uint8]) -> NDArray[np.bool_]:
        return (words == sent)[:, code.info_positions].all(axis=1)

    print(
        f"Frames right of {len(llr)} at each scale; then, at the first, those called valid and the wrong ones"
    )
    print(f"{'scale':24}" + "".join(f"{scale:8g}" for scale in SCALES) + f"{'valid':>8}{'wrong':>8}")
    print(f"{'codec2':24}{is_right(theirs).sum():8}")
    print(f"{'learned, no calibrator':24}{is_right(rs.Decoder(code).decode(llr).codewords).sum():8}")
    for name in ("fast", "learned", "auto", "best"):
        decoder = rs.make_decoder(code, name)
        results = [decoder.decode(scale * llr, calibrator=rs.Calibrator(code)) for scale in SCALES]
        right, valid = [is_right(result.codewords) for result in results], results[0].valid
        print(f"{name:24}" + "".join(f"{each.sum():8}" for each in (*right, valid, valid & ~right[0])))


if __name__ == "__main__":
    main()
