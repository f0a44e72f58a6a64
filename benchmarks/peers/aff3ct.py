"""Runs an AFF3CT 3 binary on our frames, and reads the times that it reports for its own tasks."""

import re
import subprocess
import time
from pathlib import Path

import numpy as np

import reldec_sdr as rs
from benchmarks.common.measure import Frames, Run
from reldec_sdr.channel.awgn import esn0_from_ebn0, noise_variance
from reldec_sdr.kernels import dispatch

_LAYERED = "--dec-type BP_HORIZONTAL_LAYERED"
_KINDS = (_LAYERED, f"{_LAYERED}_LEGACY")


def _across_frames(bytes_per_value: int, level: str | None = None) -> str:
    return f"--dec-simd INTER -F {dispatch.VECTOR_BYTES[level or dispatch.simd_level()] // bytes_per_value}"


def int16_min_sum(rule: str = "OMS --dec-off 3", kind: str = _LAYERED, level: str | None = None) -> str:
    quantiser = "-p 16 --qnt-bits 9 --qnt-dec 3 --qnt-implem FAST"
    return f"{kind} --dec-implem {rule} {quantiser} {_across_frames(2, level)}"


def int16_settings(iterations: int, level: str) -> list[str]:
    rules = ("OMS --dec-off 3", "NMS --dec-norm 0.875", "NMS --dec-norm 0.75")
    settings = [int16_min_sum(rule, kind, level) for rule in rules for kind in _KINDS]
    return _with_and_without_stopping(settings, iterations)


def int8_settings(iterations: int, level: str) -> list[str]:
    quantiser = "-p 8 --qnt-bits 6 --qnt-dec 1 --qnt-implem FAST"
    setting = f"{_LAYERED} --dec-implem OMS --dec-off 1 {quantiser} {_across_frames(1, level)}"
    return _with_and_without_stopping([setting], iterations)  # the legacy decoder refuses 8 bits


def _with_and_without_stopping(settings: list[str], iterations: int) -> list[str]:
    """With few iterations, running them all can be quicker than testing the syndrome."""
    return settings + [f"{each} --dec-no-synd" for each in settings if iterations <= 5]


def simd_sum_product() -> str:
    return f"{_LAYERED} --dec-implem SPA {_across_frames(4)}"


def scalar_sum_product() -> str:
    return f"{_LAYERED} --dec-implem SPA"


class Aff3ct:
    """Writes the files for `frames` into `folder`. It reorders the columns, information bits first."""

    def __init__(self, binary: str, frames: Frames, folder: Path) -> None:
        self._binary, self._frames, self._folder = str(Path(binary).resolve()), frames, folder
        code, count = frames.code, len(frames.llr)
        order = np.concatenate([code.info_positions, np.setdiff1d(np.arange(code.n), code.info_positions)])
        (folder / "h.alist").unlink(missing_ok=True)
        rs.save_code(rs.Code(code.H[:, order]), folder / "h.alist")
        digits = np.full((count, 2 * code.k), ord(" "), np.uint8)
        digits[:, ::2] = frames.bits + ord("0")
        (folder / "bits").write_bytes(f"{count}\n{code.k}\n".encode() + digits.tobytes())
        # The channel file replaces whatever was encoded, so the encoder only needs a placeholder.
        (folder / "codeword").write_text(f"1\n{code.n}\n{code.k}\n" + "0 " * code.n + "\n")
        received = np.take(frames.llr, order, axis=1) * np.float32(
            noise_variance(esn0_from_ebn0(frames.ebn0_db, code.rate)) / 4
        )
        (folder / "received").write_bytes(np.int32([count, code.n]).tobytes() + received.tobytes())

    def decode(self, decoder: str, iterations: int) -> Run:
        """The time of its quantiser and decoder, so from float32 LLRs to bits."""
        files = "--src-type USER --src-path bits --enc-type USER --enc-path codeword"
        files += " --chn-type USER --chn-path received"
        report = self._run(f"{decoder} {files} --sim-stats", iterations, len(self._frames.llr))
        rows = [[cell.strip(" #") for cell in re.split(r"\|+", line)] for line in report.splitlines()]
        # A task's row holds its calls in cell 3, and its mean microseconds a call in cell 9.
        seconds = sum(int(row[3]) * float(row[9]) for row in rows if row[0] in ("Decoder", "Quantizer")) / 1e6
        frames, errors = self._counts(report)
        return Run(seconds / frames, errors)

    def simulate(self, decoder: str, iterations: int, frames: int) -> Run:
        """A whole simulation with its own encoder and its quickest source and noise, less the start-up."""
        options = f"{decoder} --enc-type LDPC_H --src-implem FAST --chn-implem FAST"
        seconds = []
        for count in (64, frames):
            started = time.perf_counter()
            done, errors = self._counts(self._run(options, iterations, count))
            seconds.append(time.perf_counter() - started)
        return Run((seconds[1] - seconds[0]) / done, errors)

    def _run(self, options: str, iterations: int, frames: int) -> str:
        code, ebn0_db = self._frames.code, self._frames.ebn0_db
        common = f"-C LDPC -K {code.k} -N {code.n} --dec-h-path h.alist -m {ebn0_db} -M {ebn0_db}"
        common += " -t 1 --ter-freq 0"
        command = [self._binary, *f"{common} -i {iterations} -n {frames} -e {frames} {options}".split()]
        return subprocess.run(command, cwd=self._folder, capture_output=True, text=True, check=True).stdout

    @staticmethod
    def _counts(report: str) -> tuple[int, int]:
        (line,) = [line for line in report.splitlines() if "||" in line and not line.startswith("#")]
        cells = re.split(r"\|+", line)
        return int(cells[2]), int(cells[4])
