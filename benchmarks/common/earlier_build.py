"""Runs the decoders of another build of this package, in a process of its own, on our frames."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import reldec_sdr as rs


@dataclass
class Decoded:
    seconds: float
    """Of CPU time, for the whole call."""
    messages: float
    """The mean of a frame."""
    bits: np.ndarray


class EarlierBuild:
    """`folder` holds a built `reldec_sdr`. `code` is a Code that is at most punctured, a name or a path."""

    def __init__(self, folder: str, scratch: Path, code: rs.Code | str) -> None:
        if isinstance(code, rs.Code):
            sparse.save_npz(scratch / "H.npz", code.H)
            np.save(scratch / "punctured.npy", code.punctured_positions)
        self._scratch = scratch
        self._process = subprocess.Popen(
            [sys.executable, __file__, scratch, *([] if isinstance(code, rs.Code) else [code])],
            env=os.environ | {"PYTHONPATH": str(Path(folder).resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def decode(self, llr: np.ndarray, decoder: str, **options: Any) -> Decoded:
        assert self._process.stdin and self._process.stdout
        np.save(self._scratch / "llr.npy", llr)
        print(json.dumps([decoder, options]), file=self._process.stdin, flush=True)
        seconds, messages = map(float, self._process.stdout.readline().split())
        return Decoded(seconds, messages, np.load(self._scratch / "bits.npy"))

    def close(self) -> None:
        self._process.communicate()


def serve(scratch: Path, name: str | None) -> None:
    if name:
        code = rs.load_code(name)
    else:
        code = rs.Code(sparse.load_npz(scratch / "H.npz"), punctured=np.load(scratch / "punctured.npy"))
    decoders: dict[str, rs.Decoder] = {}
    for line in sys.stdin:
        llr = np.load(scratch / "llr.npy")
        if line not in decoders:
            decoder, options = json.loads(line)
            decoders[line] = rs.make_decoder(code, decoder, **options)
            decoders[line].decode(llr[:2])
        started = time.process_time()
        result = decoders[line].decode(llr)
        seconds = time.process_time() - started
        np.save(scratch / "bits.npy", result.bits)
        print(seconds, result.messages.mean(), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), sys.argv[2] if sys.argv[2:] else None)
