"""Warnings about input that cannot be what the user meant, and none about input that can."""

import warnings

import numpy as np
import pytest
from support.frames import named_code, noisy_frames

import reldec_sdr as rs

pytestmark = pytest.mark.filterwarnings("error")

CODE = named_code("wifi-648-324")
BITS, LLR = noisy_frames(CODE, 4, 20)
SENT = CODE.encode(BITS)
ONE_SIDED = {
    "wrapped": 1 - 2 * SENT,
    "wrapped and scaled": 4.0 * (1 - 2 * SENT),
    "probabilities": 1 / (1 + np.exp(LLR)),
    "offset binary": np.clip(128 + 8 * LLR, 0, 255),
    "offset with strays": 128 + 6.5 * LLR,
    "faint offset binary": 128 + LLR,
    "offset bytes": np.clip(128 + 8 * LLR, 0, 255).astype(np.uint8),
    "negated offset binary": -128 - LLR,
}


@pytest.mark.parametrize("name", ["learned", "fast", "auto"])
@pytest.mark.parametrize("kind", ONE_SIDED)
def test_input_of_one_sign_gets_one_warning_with_the_remedy(name, kind):
    for values in (ONE_SIDED[kind], ONE_SIDED[kind][0]):
        with pytest.warns(UserWarning, match=r"never (negative|positive).*subtract the midpoint") as seen:
            rs.make_decoder(CODE, name).decode(values, positive_is_one=name == "fast")
        assert [warning.filename for warning in seen] == [__file__]


def test_calibration_and_the_5g_chain_warn_too():
    with pytest.warns(UserWarning, match="never negative"):
        rs.calibrate(CODE, ONE_SIDED["probabilities"])
    with pytest.warns(UserWarning, match="never negative"):
        rs.nr.TransportBlock(200, 648).decode(ONE_SIDED["offset binary"])


@pytest.mark.parametrize("name", ["learned", "layered", "flooding"])
@pytest.mark.parametrize(("scale", "size"), [(1e-6, "small"), (0.25, "small"), (8, "large"), (1e10, "large")])
def test_the_reference_decoder_warns_of_a_wrong_scale(name, scale, size):
    llr = noisy_frames(CODE, 2.5, 20)[1] * scale
    for values in (llr, llr[0]):
        with pytest.warns(UserWarning, match=rf"too {size}.*rs\.calibrate"):
            rs.Decoder(CODE, name).decode(values)
    rs.Decoder(CODE, name).decode(llr, warn=False)
    rs.Decoder(CODE, name, rule="normalised-min-sum").decode(llr)


@pytest.mark.parametrize("name", ["array-3-5", "ccsds-tc-128-64", "nr-bg2-z10", "ccsds-ar4ja-1280-1024"])
@pytest.mark.parametrize("all_zero", [False, True])
def test_true_llrs_give_no_warning_at_any_snr(name, all_zero):
    code = named_code(name)
    decoder = rs.Decoder(code, "layered", max_iterations=3)
    with warnings.catch_warnings(record=True) as seen:
        for ebn0_db in (-20, -5, -1, 1, 3, 6, 10, 14, 20, 40):
            for seed in range(5):
                decoder.decode(noisy_frames(code, ebn0_db, 4, seed, all_zero)[1])
    assert not seen
