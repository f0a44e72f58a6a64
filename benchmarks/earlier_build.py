"""Times `Decoder.fast` of another build of this package, in a process of its own, on our frames."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse

import reldec_sdr as rs


class EarlierBuild:
    """`folder` holds a built `reldec_sdr`. Its decoder stops on `crc`."""

    def __init__(self, folder: str, scratch: Path, code: rs.Code, llr: np.ndarray, crc: str) -> None:
        sparse.save_npz(scratch / "H.npz", code.H)
        np.savez(scratch / "frames.npz", llr=llr, punctured=code.punctured_positions)
        self._process = subprocess.Popen(
            [sys.executable, __file__, crc],
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": str(Path(folder).resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def decode(self) -> tuple[float, float]:
        """The CPU seconds of one call, and the mean messages of a frame."""
        assert self._process.stdin and self._process.stdout
        print(file=self._process.stdin, flush=True)
        seconds, messages = map(float, self._process.stdout.readline().split())
        return seconds, messages

    def close(self) -> None:
        self._process.communicate()


def serve(crc: str) -> None:
    frames = dict(np.load("frames.npz"))
    code = rs.Code(sparse.load_npz("H.npz"), punctured=frames["punctured"])
    decoder = rs.Decoder.fast(code, crc=crc, stop="crc")
    for _ in sys.stdin:
        started = time.process_time()
        messages = decoder.decode(frames["llr"]).messages
        print(time.process_time() - started, messages.mean(), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
