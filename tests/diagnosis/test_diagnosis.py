import numpy as np

import reldec_sdr as rs
from reldec_sdr.diagnosis.findings import Kind
from reldec_sdr.diagnosis.soft_bits import Suspect, Trials, explain_failures

WRAN = rs.load_code("wran-384-256")


def explained(values):
    suspects = [Suspect(values.astype(np.float32), row * WRAN.n, WRAN.n) for row in (1, 2, 3)]
    return explain_failures(Trials.of_code(WRAN, None), suspects, False, "").kind


def test_noise_that_decodes_at_one_shift_is_still_noise():
    rng = np.random.default_rng(0)
    assert {explained(rng.normal(size=5 * WRAN.n)) for _ in range(60)} == {Kind.NOISE}


def test_a_wrong_sign_on_mostly_padding_is_no_offset():
    bits = WRAN.random_bits(5, np.random.default_rng(0))
    bits[:, 12:] = 0
    levels = 1 - 2.0 * WRAN.encode(bits).ravel()
    assert explained(-levels) is Kind.WRONG_SIGN
    assert explained(levels + 1.2) is Kind.OFF_CENTRE
