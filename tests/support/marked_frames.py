"""A sender of marked frames that shares no code with the framer."""

import numpy as np
from scipy.signal import max_len_seq

ASM_32, ASM_64, MOVE_II = "1ACFFC1D", "034776C7272895B0", "49E0DCC7"


def sequence(randomiser, count):
    if randomiser == "ccsds":
        return max_len_seq(8, length=count, taps=[7, 5, 3])[0].astype(np.uint8)
    if randomiser == "ccsds-17":
        state = [int(bit) for bit in reversed("11000111000111000")]
        return max_len_seq(17, state, count, taps=[14])[0].astype(np.uint8)
    if randomiser == "ccsds-tc":
        return max_len_seq(8, length=count, taps=[6, 4, 3, 2, 1])[0].astype(np.uint8)
    return np.zeros(count, np.uint8)


def marked(codewords, marker, randomiser=None):
    """The bits on the air, one row a frame."""
    head = np.unpackbits(np.frombuffer(bytes.fromhex(marker), np.uint8))
    return np.array([[*head, *(word ^ sequence(randomiser, len(word)))] for word in codewords], np.uint8)
