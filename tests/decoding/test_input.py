import warnings

import numpy as np
import pytest
from scipy import sparse
from support.frames import assert_same_results, frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.decoding import DECODERS, RULES

CODE = named_code("wran-384-256")
BITS, LLR = noisy_frames(CODE, 5, 6)


@pytest.fixture(params=["learned", "layered", "flooding", "fast", "best", "auto"])
def decoder(request):
    return rs.make_decoder(CODE, request.param)


@pytest.mark.parametrize(
    ("llr", "cause"),
    [
        (LLR[:, 1:], r"shape \(frames, 384\).*not \(6, 383\)"),
        (LLR.T, "transposed"),
        (LLR.ravel(), "reshape"),
        (LLR[None], "shape"),
        (1.5, "shape"),
        (LLR * 1j, "complex"),
        ("noise", "numbers"),
        (None, "numbers"),
        ([[1.5] * 384, [2.5]], "differ in length"),
    ],
)
def test_bad_input_names_its_cause(llr, cause):
    with pytest.raises(ValueError, match=cause):
        rs.Decoder(CODE).decode(llr)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"schedule": "layerd"}, "did you mean 'layered'"),
        ({"schedule": "fast"}, r"Decoder\.fast"),
        ({"rule": "minsum"}, "did you mean 'min-sum'"),
        ({"stop": "never"}, "stop rule"),
        ({"stop": "crc"}, "needs a CRC"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"threads": -1}, "threads"),
        ({"scale": 0.5}, "min-sum rules"),
        ({"schedule": "layered", "policy": "table.npz"}, "takes a policy"),
        ({"policy": 3}, "must be a Policy"),
        ({"clusters": [0, 1]}, "each check"),
        ({"clusters": np.arange(128) * 2}, "without gaps"),
        ({"schedule": "ns", "clusters": np.arange(128) // 2}, "takes no clusters"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        rs.Decoder(CODE, **options)


def test_a_profile_refuses_options_that_it_lacks():
    with pytest.raises(ValueError, match="fast decoder: 'rule'"):
        rs.make_decoder(CODE, "fast", rule="min-sum")


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("RELDEC_SIMD", "mmx")
    with pytest.raises(ValueError, match="RELDEC_SIMD"):
        rs.Decoder(CODE)


def test_any_real_array_like_gives_the_same_result(decoder):
    whole = np.rint(LLR)
    expected = decoder.decode(whole)
    read_only = whole.copy()
    read_only.flags.writeable = False
    unaligned = np.frombuffer(b"." + whole.tobytes(), np.float32, offset=1).reshape(whole.shape)
    typed = [whole.astype(dtype) for dtype in ("f8", "f2", "i1", "i8", ">f4")]
    for llr in (
        *typed,
        whole.tolist(),
        np.asfortranarray(whole),
        np.repeat(whole, 2, 1)[:, ::2],
        read_only,
        unaligned,
    ):
        assert_same_results(expected, decoder.decode(llr))
    assert frame_errors(expected, BITS) == 0


def test_shapes_of_one_frame_and_of_none(decoder):
    one, none = decoder.decode(LLR[0], posteriors=True), decoder.decode(LLR[:0])
    assert (one.bits.shape, one.posteriors.shape, one.valid.shape) == ((256,), (384,), ())
    assert (none.bits.shape, none.valid.shape) == ((0, 256), (0,))


@pytest.mark.parametrize("shortened", [(), range(5)])
@pytest.mark.parametrize("name", ["fast", "auto", "best", "learned"])
def test_gnu_radios_sign_gives_the_same_result(name, shortened):
    code = rs.load_code(CODE.name, shortened=shortened)
    decoder, llr = rs.make_decoder(code, name), noisy_frames(code, 2, 20)[1]
    for values in (llr, llr[0], llr.astype(np.int8)):
        assert_same_results(decoder.decode(values, True), decoder.decode(-values, True, positive_is_one=True))


def test_nan_is_an_erasure(decoder):
    erased, zeroed = LLR.copy(), LLR.copy()
    erased[:, ::20], zeroed[:, ::20] = np.nan, 0
    assert_same_results(decoder.decode(erased, posteriors=True), decoder.decode(zeroed, posteriors=True))
    assert frame_errors(decoder.decode(erased), BITS) == 0


@pytest.mark.parametrize("size", [np.inf, 1e300, 1e30, 1e4])
def test_huge_values_saturate_and_can_still_be_corrected(decoder, size):
    llr = size * (1 - 2.0 * CODE.encode(BITS))
    llr[:, 7] *= -1
    result = decoder.decode(llr, posteriors=True, warn=False)
    assert frame_errors(result, BITS) == 0
    assert np.isfinite(result.posteriors).all()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("schedule", ["learned", "layered", "flooding"])
def test_a_thousand_iterations_on_contradictions_stay_finite(schedule, rule):
    llr = np.random.default_rng(0).choice([np.inf, -np.inf, 1e38, -3e38, np.nan], CODE.n)
    result = rs.Decoder(CODE, schedule, rule=rule, max_iterations=1000).decode(llr, posteriors=True)
    assert result.messages > 999 * CODE.edges
    assert np.isfinite(result.posteriors).all()


@pytest.mark.parametrize("frames", [1, 70])
@pytest.mark.parametrize("name", DECODERS)
def test_silence_is_never_valid(name, frames):
    # The all-zero word that silence suggests even passes this CRC.
    decoder = rs.make_decoder(
        CODE, name, max_iterations=2, crc="crc16", **({} if name == "best" else {"stop": "crc"})
    )
    for value in (0.0, -0.0, np.nan):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result = decoder.decode(np.full((frames, CODE.n), value))
        assert not (result.valid | result.rescued).any()


@pytest.mark.filterwarnings("ignore:the input is never negative")
def test_a_mostly_silent_frame_is_not_valid(decoder):
    llr = np.full(CODE.n, 9.0)
    llr[100:] = 0
    assert not decoder.decode(llr).valid


@pytest.mark.parametrize("dtype", ["u1", "f4", bool])
def test_bits_in_place_of_llrs_warn(dtype):
    with pytest.warns(UserWarning, match="looks like bits"):
        rs.Decoder.fast(CODE).decode(CODE.encode(BITS).astype(dtype))


def test_indices_past_65536():
    info = (CODE.n * np.arange(180)[:, None] + CODE.info_positions).ravel()
    code = rs.Code(sparse.block_diag([CODE.H] * 180), info_positions=info)
    bits, llr = noisy_frames(code, 6, 2)
    assert code.n > 65536
    for name in ("learned", "layered", "flooding", "fast", "best"):
        assert frame_errors(rs.make_decoder(code, name).decode(llr), bits) == 0, name


@pytest.mark.parametrize("name", DECODERS)
def test_empty_rows_and_columns_and_checks_on_one_bit(name):
    code = rs.Code([[1, 1, 0, 0, 0], [0, 0, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 0]])
    result = rs.make_decoder(code, name).decode([-2, 0.5, -3, -1, -2])
    assert result.valid
    assert result.codewords.tolist() == [1, 1, 1, 0, 1]


@pytest.mark.parametrize("name", ["learned", "layered", "fast", "best"])
def test_punctured_and_shortened_codes(name):
    code = rs.load_code("wifi-648-324", punctured=range(600, 640), shortened=range(10, 300, 7))
    bits, llr = noisy_frames(code, 4.5, 40)
    result = rs.make_decoder(code, name).decode(llr)
    np.testing.assert_array_equal(result.codewords, code.encode_full(bits))
