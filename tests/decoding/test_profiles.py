"""Decoder.fast and Decoder.best."""

import csv
import itertools

import numpy as np
import pytest
from support.frames import frame_errors, named_code, noisy_frames

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.decoding.cascade import MAX_OSD_SIZE


@pytest.mark.parametrize(
    ("name", "ebn0_db"), [("wran-384-256", 2.75), ("nr-bg2-z10", 1), ("wifi-648-324", 1.5)]
)
def test_fast_makes_under_twice_the_errors_of_sum_product(name, ebn0_db):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, 3000)
    exact = frame_errors(rs.Decoder(code, "layered", stop="iteration").decode(llr), bits)
    assert 50 < frame_errors(rs.Decoder.fast(code).decode(llr), bits) < 2 * exact


def test_fast_keeps_up_with_floats_at_low_error_rates():
    # Capping messages too low shows here first. Only hard frames can fail.
    code = named_code("wran-384-256")
    fast, floats = rs.Decoder.fast(code), rs.Decoder(code, "layered", rule="offset-min-sum", stop="iteration")
    errors = np.zeros(2)
    for seed in range(20):
        bits, llr = noisy_frames(code, 4, 50_000, seed)
        hard = fast.decode(llr).messages > 2 * code.edges
        errors += [frame_errors(decoder.decode(llr[hard]), bits[hard]) for decoder in (fast, floats)]
    assert 0 < errors[0] <= 1.15 * errors[1]


@pytest.mark.parametrize("ebn0_db", [4, 7, 12, 40])
@pytest.mark.parametrize("name", ["nr-bg1-z16-punctured", "nr-bg2-z30", "wifi-1944-972"])
def test_fast_has_no_floor_at_high_snr(name, ebn0_db):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, 4000)
    result = rs.Decoder.fast(code).decode(llr)
    assert result.valid.all()
    assert frame_errors(result, bits) == 0


@pytest.mark.parametrize("scale", [0.001, 0.2, 8, 500])
def test_fast_takes_llrs_of_any_scale(scale):
    code = named_code("wran-384-256")
    bits, llr = noisy_frames(code, 2.75, 4000)
    decoder = rs.Decoder.fast(code)
    assert frame_errors(decoder.decode(llr * scale), bits) < 1.5 * frame_errors(decoder.decode(llr), bits)


@pytest.mark.parametrize(("name", "ebn0_db"), [("ab-500", 2), ("wran-384-256", 3)])
def test_best_makes_an_eighth_of_layered_errors(name, ebn0_db):
    code = named_code(name)
    bits, llr = noisy_frames(code, ebn0_db, 10_000)
    best = rs.Decoder.best(code).decode(llr, posteriors=True)
    assert 8 * frame_errors(best, bits) <= frame_errors(
        rs.Decoder(code, "layered", stop="iteration").decode(llr), bits
    )
    assert best.rescued.any()
    np.testing.assert_array_equal(best.valid, ~best.rescued)
    assert not (code.H @ best.codewords.T.astype(int) % 2).any()
    assert (best.posteriors * (1 - 2.0 * best.codewords) >= 0).all()


def test_rescued_frames_of_a_tiny_code_are_the_most_likely_codewords():
    code = rs.Code(np.random.default_rng(3).integers(0, 2, (14, 18)))
    words = code.encode(list(itertools.product([0, 1], repeat=code.k)))
    _, llr = noisy_frames(code, 1, 200)
    result = rs.Decoder.best(code, max_iterations=2).decode(llr)
    likeliest = words[np.argmin(llr @ words.T, axis=1)]
    assert result.rescued.sum() > 50
    assert (result.codewords == likeliest).all(axis=1)[result.rescued].mean() > 0.97


def test_only_a_crc_makes_a_rescued_frame_valid():
    code, crc, rng = named_code("wran-384-256"), rs.Crc.named("crc24a"), np.random.default_rng(0)
    bits = crc.attach(code.random_bits(400, rng)[:, :-24])
    result = rs.Decoder.best(code, crc=crc).decode(awgn_llr(code.encode(bits), 2, code.rate, rng))
    np.testing.assert_array_equal(result.valid, (result.bits == bits).all(axis=1))
    assert (result.rescued & result.valid).any()
    assert (result.rescued & ~result.valid).any()


def test_ordered_statistics_is_off_for_long_codes():
    code = named_code("nr-bg2-z52")
    assert code.columns > MAX_OSD_SIZE
    result = rs.Decoder.best(code, max_iterations=2).decode(noisy_frames(code, -5, 2)[1])
    assert not (result.rescued | result.valid).any()


def test_best_finds_95_messages_in_off_air_ft8(shared_data):
    folder = shared_data / "ft8"
    llr = np.fromfile(folder / "candidates_llr.f32", "<f4").reshape(-1, 174)
    with open(folder / "candidates.tsv") as table:
        recordings = [row["wav"] for row in csv.DictReader(table, delimiter="\t")]
    result = rs.Decoder.best("ft8", crc="ft8").decode(llr)
    found = {
        (recordings[row], result.bits[row].tobytes())
        for row in np.flatnonzero(result.valid)
        if result.bits[row].any()
    }
    assert len(found) >= 95


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_auto_beats_codec2_on_its_own_recording(scale, shared_data):
    code = rs.load_code(shared_data / "freedv" / "700d.alist")
    with np.load(shared_data / "freedv" / "700d_weak.npz") as frames:
        llr, sent = frames["llr"], frames["sent"]
    result = rs.Decoder.auto(code).decode(scale * llr, calibrator=rs.Calibrator(code))
    assert (result.codewords[:, : sent.shape[1]] == sent).all(axis=1).sum() > 612
