"""Finds a word that has a given syndrome."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldec_sdr.codes.code import Code
from reldec_sdr.codes.encoder import Encoder
from reldec_sdr.codes.triangular import Triangulation, solve_for_first_basis


@lru_cache(maxsize=16)
def _solver(code: Code) -> Encoder:
    """H x = s says that (x, s) is a codeword of [H | I], so this encodes s."""
    parity = np.setdiff1d(np.arange(code.columns), np.union1d(code.info_positions, code.shortened_positions))
    if code.subcode_checks is not None:
        parity = solve_for_first_basis(code.H, parity).unknown
    extended = sparse.hstack([code.H, sparse.identity(code.checks, np.uint8)], format="csr")
    inputs = np.arange(code.columns, code.columns + code.checks, dtype=np.int32)
    return Encoder(Triangulation(extended, parity), inputs)


def words_with(code: Code, syndromes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """For each syndrome (frames, checks), the word (frames, columns) that has it and no information bits."""
    words = _solver(code).encode(syndromes, np.arange(code.columns, dtype=np.int32))
    has_dependent_checks = code.columns - len(code.shortened_positions) - code.k < code.checks
    if has_dependent_checks or code.subcode_checks is not None:
        wrong = np.flatnonzero((code.syndrome(words) != syndromes).any(axis=1))
        if len(wrong):
            raise ValueError(
                f"no word of {code.name} has the syndrome of frame {wrong[0]}: some of its checks are sums "
                "of others, and the syndrome contradicts that. Was it damaged, or made with another matrix?"
            )
    return words
