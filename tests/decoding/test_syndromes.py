import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import reference
from support.frames import named_code
from support.matrices import random_matrix

import reldec_sdr as rs
from reldec_sdr.codes.cosets import words_with
from reldec_sdr.decoding import DECODERS


def keys(code, frames, error_rate, seed=0):
    """Random words, which are no codewords, and the LLRs of a noisy copy of their sent bits."""
    rng = np.random.default_rng(seed)
    words = rng.integers(0, 2, (frames, code.columns), np.uint8)
    words[:, code.shortened_positions] = 0
    copy = words[:, code.sent_positions] ^ (rng.random((frames, code.n)) < error_rate)
    return words, (1 - 2.0 * copy) * np.log((1 - error_rate) / error_rate)


@pytest.mark.parametrize("name", DECODERS)
def test_every_decoder_reconciles_keys(name):
    code = named_code("wifi-648-324")
    words, llr = keys(code, 5, 0.03)
    result = rs.make_decoder(code, name).decode(llr, posteriors=True, syndrome=code.syndrome(words))
    assert result.valid.all()
    assert np.array_equal(result.codewords, words)
    assert np.array_equal(result.bits, words[:, code.info_positions])
    assert not (result.posteriors * (1 - 2.0 * words) < 0).any()


@pytest.mark.parametrize("name", ["ab-500", "nr-bg2-z10-punctured", "ccsds-c2-8160-7136", "dvb-s2-short-1-2"])
def test_dependent_checks_puncturing_and_shortening(name):
    code = named_code(name)
    words, llr = keys(code, 3, 0.003)
    result = rs.Decoder.auto(code).decode(llr, syndrome=code.syndrome(words))
    assert np.array_equal(result.codewords, words)


def test_it_equals_belief_propagation_with_the_syndrome_in_its_checks():
    code = named_code("array-3-7")
    (word,), (llr,) = keys(code, 1, 0.2)
    syndrome = code.H.toarray().astype(int) @ word % 2
    expected = reference.Beliefs(code, llr)
    for check in [*range(code.checks)] * 2:
        expected.rule = lambda incoming, bit=syndrome[check]: (1 - 2 * bit) * reference.sum_product(incoming)
        expected.update([check])
    result = rs.Decoder(code, "layered", max_iterations=2).decode(llr, True, syndrome=syndrome)
    assert not result.valid
    np.testing.assert_allclose(result.posteriors, expected.posterior, atol=0.01)


@given(st.integers(1, 14), st.integers(2, 20), st.floats(0.1, 0.7), st.integers(0, 999))
def test_a_word_is_found_for_the_syndrome_of_any_word(rows, columns, density, seed):
    H = random_matrix(rows, columns, density, seed)
    assume(rows < columns)
    H = np.vstack([H, H[0] ^ H[-1]])
    syndromes = (np.random.default_rng(seed).integers(0, 2, (4, columns)) @ H.T % 2).astype(np.uint8)
    assert np.array_equal(words_with(rs.Code(H), syndromes).astype(int) @ H.T % 2, syndromes)


def test_one_frame_one_syndrome_for_all_and_other_input():
    code = rs.load_code("wifi-648-324", shortened=range(8))
    (word,), (llr,) = keys(code, 1, 0.02)
    decoder, syndrome = rs.Decoder.fast(code), code.syndrome(word[8:])
    extreme = np.where(llr < 0, -128, 127).astype(np.int8)
    for values, options in ((llr, {}), ([llr] * 3, {}), (-llr, {"positive_is_one": True}), (extreme, {})):
        assert (decoder.decode(values, syndrome=syndrome.tolist(), **options).codewords == word).all()
    assert decoder.decode(np.empty((0, code.n)), syndrome=np.empty((0, 324))).bits.shape == (0, code.k)
    assert not decoder.decode(llr, syndrome=syndrome[::-1]).valid


def test_a_crc_covers_the_information_bits_of_the_word():
    code, crc = named_code("wifi-648-324"), rs.Crc.named("crc16")
    words, _ = keys(code, 2, 0.1)
    words[0, : code.k] = crc.attach(words[0, : code.k - 16])
    result = rs.Decoder.auto(code, crc=crc).decode(4 - 8.0 * words, syndrome=code.syndrome(words))
    assert result.valid.tolist() == [True, False]


@pytest.mark.parametrize(
    ("syndrome", "cause"),
    [
        (np.zeros(20), "one bit for each check"),
        (np.full(21, 2), "0 or 1"),
        (np.zeros((3, 21)), "2 frames, but there are 3 syndromes"),
        (np.eye(21)[0], "no word of array-3-7 has the syndrome"),
    ],
)
def test_a_bad_syndrome_is_refused(syndrome, cause):
    with pytest.raises(ValueError, match=cause):
        rs.Decoder("array-3-7").decode(keys(named_code("array-3-7"), 2, 0.1)[1], syndrome=syndrome)


def test_a_syndrome_needs_the_punctured_bits():
    with pytest.raises(ValueError, match="520 bits, the punctured ones too"):
        named_code("nr-bg2-z10-punctured").syndrome(np.zeros(500))
