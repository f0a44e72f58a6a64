"""One small quasi-cyclic matrix, written independently in every format that is read."""

import gzip
import io
import struct

import numpy as np
import scipy.io
from scipy import sparse
from support.matrices import alist_lines, number_lines

LIFTING = 5
SHIFTS = np.array([[0, 3, -1, 1, 0, -1], [2, -1, 4, 0, 0, 0], [-1, 1, 2, 1, -1, 0]])
H = np.block([[np.roll(np.eye(LIFTING, dtype=int), s, axis=1) * (s >= 0) for s in row] for row in SHIFTS])
ONES = np.argwhere(H)


def _octave(kind, fields, rows):
    other = ["# name: rate", "# type: scalar", "0.5", ""]
    return ["# Created by Octave", *other, "# name: M", f"# type: {kind}", *fields, *number_lines(rows)]


PEG_LISTS = [[*np.flatnonzero(row) + 1, 0][:5] for row in H]
_SIZES = ["# rows: 15", "# columns: 30"]
_TRIPLETS = [(row + 1, column + 1, 1) for row, column in ONES]
TEXTS = {
    "alist": alist_lines(H),
    "alist-unpadded": alist_lines(H, pad=None),
    "qc": number_lines([(6, 3, LIFTING), *SHIFTS]),
    "base": number_lines(SHIFTS),
    "dense": number_lines(H),
    "rows": number_lines(np.flatnonzero(row) + 1 for row in H),
    "peg": number_lines([[30], [15], [5], *PEG_LISTS]),
    "peg-one-line": number_lines([(30, 15, 5, 0, 0), *PEG_LISTS]),
    "peg-generator": number_lines(
        [[30], [15], [15], [2], [5], range(30), range(30), *PEG_LISTS, range(16, 31)]
    ),
    "mtx": [
        "%%MatrixMarket matrix coordinate integer general",
        *number_lines([(15, 30, len(ONES)), *_TRIPLETS]),
    ],
    "mtx-array": ["%%MatrixMarket matrix array real general", *number_lines([(15, 30), *H.T.reshape(-1, 1)])],
    "libldpc": ["nc: 30", "mc: 15", f"nnz: {len(ONES)}", *number_lines(ONES)],
    "octave": _octave("matrix", _SIZES, H),
    "octave-bool": _octave("bool matrix", ["# ndims: 2"], [(15, 30), *H.T.reshape(-1, 1)]),
    "octave-sparse": _octave("sparse matrix", [f"# nnz: {len(ONES)}", *_SIZES], _TRIPLETS),
}


def saved_by(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def cell(members):
    """What SciPy saves as a MATLAB cell array."""
    array = np.empty(len(members), object)
    for place, member in enumerate(members):
        array[place] = member
    return array


def _pchk():
    words = [0x5080, *H.shape]
    for number, row in enumerate(H, 1):
        words += [-number, *(np.flatnonzero(row) + 1)]
    return struct.pack(f"<{len(words) + 1}i", *words, 0)


_SPARSE = sparse.csc_matrix(H.astype(float))
BINARIES = {
    "gzip": gzip.compress("\n".join(TEXTS["alist"]).encode(), mtime=0),
    "npy": saved_by(np.save, H.astype(bool)),
    "npz": saved_by(np.savez_compressed, checks=H, rate=0.5),
    "npz-sparse": saved_by(sparse.save_npz, _SPARSE, compressed=False),
    "mat": saved_by(scipy.io.savemat, {"note": "text", "M": H.astype(np.uint8), "rate": 0.5}),
    "mat-compressed": saved_by(scipy.io.savemat, {"G": H.T, "H": H, "s": {"a": 1}}, do_compression=True),
    "mat-sparse": saved_by(scipy.io.savemat, {"M": _SPARSE}),
    "mat-logical": saved_by(scipy.io.savemat, {"M": _SPARSE.astype(bool)}),
    "mat-struct": saved_by(scipy.io.savemat, {"code": {"Z": 5, "name": "x", "G": H.T > 0, "H": _SPARSE}}),
    "mat-cell": saved_by(scipy.io.savemat, {"codes": cell(["first", {"checks": H > 0}])}),
    "mat-4": saved_by(scipy.io.savemat, {"M": H.astype(float)}, format="4"),
    "mat-4-sparse": saved_by(scipy.io.savemat, {"M": _SPARSE}, format="4"),
    "pchk": _pchk(),
}
FILES = {**{name: "\n".join(lines).encode() + b"\n" for name, lines in TEXTS.items()}, **BINARIES}


def braced(rows, written=str):
    return "{\n" + "".join("  {" + ", ".join(map(written, row)) + "},\n" for row in rows) + "}"


FILES["c"] = f"#include <stdint.h>\n/* H */\nconst uint8_t checks[15][30] = {braced(H)};\n".encode()


def options_for(name):
    return {"lifting": LIFTING} if name == "base" else {}


def mutated(data, rng):
    """`data` with a few bytes, words or spans changed, dropped or repeated."""
    data = bytearray(data)
    splices = (
        b"",
        b"\n",
        b"-",
        b"0",
        b" 99999999 ",
        b"\xff\xff\xff\x7f",
        b"\0\0\0\0",
        b"1e400",
        b"[",
        b",",
        b"#",
    )
    for _ in range(rng.integers(1, 4)):
        # Headers decide the most, so half of the changes go there.
        at = int(rng.integers(min(len(data), rng.choice([250, 10**6])) + 1))
        span = slice(at, at + int(rng.choice([1, 1, 4, 40, 10**6])))
        splice = splices[rng.integers(len(splices))]
        match rng.integers(4):
            case 0:
                data[at : at + 1] = rng.bytes(1)
            case 1:
                data[at : at + len(splice)] = splice
            case 2:
                data[span] = splice
            case 3:
                data[span] = data[span] * 2
    return bytes(data)
