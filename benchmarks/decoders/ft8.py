"""Our decoders against ft8_lib's, on the FT8 candidates that ft8_lib demodulated from off-air recordings.

The folder holds two files with a row for each candidate:
    candidates_llr.f32: 174 little-endian float32 soft values, positive for bit 0.
    candidates.tsv: the columns `wav`, its recording, and `codeword_hex`, empty unless ft8_lib decoded it.

Several candidates may hold one transmission, so a text counts once in each recording.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import reldec_sdr as rs

CODE = rs.load_code("ft8")
Texts = set[tuple[str, bytes]]


def found_by_ft8_lib(rows: list[dict[str, str]]) -> Texts:
    words = ((row["wav"], bytes.fromhex(row["codeword_hex"])) for row in rows if row["codeword_hex"])
    return {(wav, np.unpackbits(np.frombuffer(word, np.uint8))[: CODE.k].tobytes()) for wav, word in words}


def found_by(name: str, llr: NDArray[np.float32], rows: list[dict[str, str]]) -> Texts:
    result = rs.make_decoder(CODE, name, crc="ft8").decode(llr)
    # The all-zero word passes the CRC, but no station sends it.
    found = np.flatnonzero(result.valid & result.bits.any(axis=1))
    return {(rows[index]["wav"], result.bits[index].tobytes()) for index in found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        llr = np.fromfile(folder / "candidates_llr.f32", "<f4")
        with open(folder / "candidates.tsv", encoding="utf-8") as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        llr = llr.reshape(len(rows), CODE.n)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    theirs = found_by_ft8_lib(rows)
    print(f"{len(rows)} candidates from {len({row['wav'] for row in rows})} recordings")
    print(f"{'decoder':10}{'texts':>6}{'shared with ft8_lib':>21}")
    print(f"{'ft8_lib':10}{len(theirs):6}")
    for name in ("fast", "auto", "best"):
        ours = found_by(name, llr, rows)
        print(f"{name:10}{len(ours):6}{len(ours & theirs):21}")


if __name__ == "__main__":
    main()
