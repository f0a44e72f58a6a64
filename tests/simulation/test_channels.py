from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.stats import binom
from support.simulation import untimed

import reldec_sdr as rs
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.channel.mapping import as_modulation
from reldec_sdr.channel.theory import Theory
from reldec_sdr.modem.constellations import as_constellation
from reldec_sdr.simulation.chain.channels import ChannelOptions
from reldec_sdr.simulation.chain.interleavers import bit_places

WIFI = rs.load_code("wifi-648-324")
WRAN = rs.load_code("wran-384-256")
BLOCK = rs.nr.TransportBlock(600, 1200, modulation_order=4)


def hard_decisions(llr):
    return llr < 0


def raw_ber(code=WIFI, **options):
    (result,) = rs.simulate(code, decoders=hard_decisions, frames=600, count_bits="all", **options)
    return result.ber


@pytest.mark.parametrize(
    ("options", "theory"),
    [
        ({"modulation": "16qam"}, {}),
        ({"modulation": "16qam", "all_zero": True}, {}),
        ({"modulation": "32apsk-3-4", "interleaver": "random"}, {}),
        ({"modulation": "16qam", "channel": "rayleigh", "fading_block": 3}, {"fades": True}),
        ({"modulation": "qpsk", "channel": "impulsive"}, {"hit_share": 0.03, "hit_power": 10**1.5}),
        (
            {"modulation": "8psk", "channel": "burst", "hit_share": 0.25, "hit_power_db": -3},
            {"hit_share": 0.25, "hit_power": 10**-0.3},
        ),
    ],
)
def test_bits_meet_the_noise_that_theory_expects(options, theory):
    expected = Theory(as_modulation(options["modulation"]), **theory).uncoded_ber(12)
    assert raw_ber(esn0_db=12, demapper="gaussian", **options) == pytest.approx(expected, rel=0.04)


def test_ebn0_counts_the_rate_and_the_bits_of_a_symbol():
    (result,) = rs.simulate(WRAN, 5, "fast", modulation="64qam", frames=100)
    assert result.esn0_db == pytest.approx(5 + 10 * np.log10(4))
    same = rs.simulate(WRAN, decoders="fast", esn0_db=5 + 10 * np.log10(4), modulation="64qam", frames=100)
    assert untimed(same) == untimed([result])


def test_coded_16qam_loses_as_many_frames_as_the_links_own_symbols():
    frame, rng, noise = rs.FrameFormat(WIFI, "16qam"), np.random.default_rng(0), 10**-0.65
    bits = WIFI.random_bits(2000, rng)
    received = frame.build(WIFI.encode(bits)) + rng.normal(
        0, (noise / 2) ** 0.5, (2000, frame.symbols, 2)
    ) @ [1, 1j]
    lost = (rs.Decoder.fast(WIFI).decode(frame.demap(received, 1, noise)).bits != bits).any(axis=1).mean()
    (result,) = rs.simulate(WIFI, decoders="fast", esn0_db=6.5, modulation="16qam", frames=2000)
    assert result.fer == pytest.approx(lost, rel=0.2) and lost > 0.1


def test_a_repetition_code_on_the_binary_channels_matches_theory():
    code = rs.Code(np.eye(4, 5) + np.eye(4, 5, 1))
    run = partial(rs.simulate, code, decoders="flooding", frames=40_000)
    assert run(channel="bsc", probability=0.3)[0].fer == pytest.approx(binom.sf(2, 5, 0.3), rel=0.05)
    never, often, always = run(channel="bec", probability=[0, 0.7, 1])
    assert (never.fer, often.fer, always.fer) == pytest.approx((0, 0.7**5 / 2, 0.5), rel=0.05)
    assert (often.probability, often.ebn0_db, often.esn0_db) == (0.7, None, None)


def test_on_the_erasure_channel_the_decoders_lose_just_the_frames_that_peeling_does():
    H, stuck = WIFI.H.astype(np.float32), []

    def peel(llr):
        erased = (llr == 0).T
        while (solved := erased & (H.T @ (H @ erased == 1) > 0)).any():
            erased &= ~solved
        stuck.extend(erased.any(axis=0))
        return llr < 0

    decoders = [peel, rs.Decoder(WIFI, "layered"), rs.Decoder.fast(WIFI)]
    _, *ours = rs.simulate(WIFI, decoders=decoders, channel="bec", probability=0.43, frames=300)
    assert [result.frame_errors for result in ours] == [sum(stuck)] * 2 and sum(stuck) > 20


def test_the_bsc_gives_aff3cts_published_rate(shared_data):
    code = rs.load_code(shared_data / "matrices" / "aff3ct_WIMAX_288_576.alist")
    decoder = rs.Decoder(code, "layered", None, "normalised-min-sum", 100, "iteration", scale=0.825)
    (result,) = rs.simulate(code, decoders=decoder, channel="bsc", probability=0.07, frames=3000)
    assert result.fer == pytest.approx(107 / 1608, rel=0.25)


@pytest.mark.parametrize(
    ("channel", "modulation", "ebn0_db"), [("impulsive", "bpsk", 2.5), ("burst", "16qam", 6)]
)
def test_a_table_withstands_hits_almost_as_well_as_being_told_of_them(channel, modulation, ebn0_db):
    run = partial(rs.simulate, WIFI, ebn0_db, "fast", channel=channel, modulation=modulation, frames=300)
    table, gaussian, ideal = (run(demapper=name)[0] for name in (None, "gaussian", "ideal"))
    assert gaussian.fer > 0.3 and ideal.fer <= table.fer < 0.05
    assert (table.demapper, ideal.demapper) == ("table", "ideal")


def test_a_table_may_come_from_a_file(tmp_path):
    rs.load_channel_table().save(tmp_path / "roof.json")
    run = partial(rs.simulate, WIFI, 1.5, "fast", channel="impulsive", frames=100)
    (own,), (shipped,) = run(demapper=tmp_path / "roof.json"), run()
    assert (own.demapper, own.bit_errors) == ("roof.json", shipped.bit_errors) and own.bit_errors


def test_a_dvb_code_chooses_its_rings_and_its_interleaver():
    code = rs.load_code("dvb-s2-short-3-5")
    assert bit_places("dvb-s2", code, as_modulation("8psk"))[[0, 1, 5400, 10800]].tolist() == [2, 5, 1, 0]
    assert bit_places("dvb-s2", code, as_modulation("16qam"))[[0, 1, 4050]].tolist() == [0, 4, 1]
    assert ChannelOptions(modulation="qpsk").build(code).interleaver == ""
    (result,) = rs.simulate("dvb-s2-short-2-3", decoders="fast", esn0_db=9.8, modulation="16apsk", frames=8)
    assert (result.modulation, result.interleaver, result.frame_errors) == ("16apsk-2-3", "dvb-s2", 0)


def test_own_points_are_simulated_and_stored(tmp_path):
    points = as_constellation("8psk").points
    run = partial(rs.simulate, WIFI, 3, "fast", frames=200)
    (own,) = run(modulation=rs.Constellation(points), output=tmp_path / "a.csv")
    assert own.frame_errors == run(modulation="8psk")[0].frame_errors > 0
    assert rs.load_results(tmp_path / "a.csv")[0].esn0_db == pytest.approx(3 + 10 * np.log10(1.5))
    with pytest.raises(ValueError, match="run with points="):
        run(modulation=rs.Constellation(points[::-1]), output=tmp_path / "a.csv", resume=True)


def test_a_transport_block_has_the_block_error_rate_of_its_own_chain(tmp_path):
    block, rng = rs.nr.TransportBlock(24, 120, decoder="fast", max_iterations=3), np.random.default_rng(0)
    bits = block.random_bits(4000, rng)
    found = block.decode(awgn_llr(block.encode(bits), 3, 24 / 120, rng))
    lost = np.mean(~found.valid | (found.bits != bits).any(axis=1))
    (result,) = rs.simulate(block, 3, frames=4000, output=tmp_path / "a.csv")
    assert result.bler == pytest.approx(lost, rel=0.08)
    assert (result.decoder, result.modulation, result.k) == ("fast", "qpsk", 24)
    assert rs.load_results(tmp_path / "a.csv", exact=True) == [result]


def test_a_transport_block_takes_its_modulation_other_decoders_and_any_threads():
    one, two = (rs.simulate(BLOCK, 3.5, ["auto", "layered"], frames=120, threads=count) for count in (1, 2))
    assert untimed(one) == untimed(two) and one[0].modulation == "16qam" and 0 < one[0].bler < 0.5
    named = rs.simulate(BLOCK.name, 3.5, modulation="16qam", frames=120)
    assert untimed(named) == untimed(one[:1])
    large = rs.nr.TransportBlock(9000, 12000, modulation_order=10)
    assert [each.bler for each in rs.simulate(large, [14, 19], "fast", frames=5)] == [1, 0]


def test_an_own_channel_gets_the_bits_the_point_and_the_seeded_generator():
    def noise(sent, ebn0_db, rng):
        llr = awgn_llr(sent, ebn0_db, WRAN.rate, rng).tolist()
        sent[:] = 0
        return llr

    (own,), (usual,) = (
        rs.simulate(WRAN, 2.5, "fast", channel=each, frames=300, count_bits="all") for each in (noise, "awgn")
    )
    assert (own.channel, own.bit_errors) == ("own+noise", usual.bit_errors) and own.bit_errors


def test_an_impairment_changes_the_symbols():
    def turn(symbols, rng, degrees):
        return symbols * np.exp(1j * np.radians(degrees))

    assert raw_ber(esn0_db=30, modulation="qpsk", impairment=partial(turn, degrees=90)) == pytest.approx(
        0.5, 0.02
    )
    assert (
        rs.simulate(WRAN, 9, "fast", impairment=partial(turn, degrees=5), frames=1)[0].channel
        == "awgn+turn(degrees=5)"
    )


def test_an_own_decoder_may_answer_in_any_form_and_cannot_spoil_the_others_frames():
    code = rs.load_code("nr-bg2-z4-punctured")
    fast = rs.Decoder.fast(code)

    def spoiler(llr):
        found = fast.decode(llr)
        llr[:] = 0
        return found.bits

    def triple(llr):
        found = fast.decode(llr)
        return found.codewords.astype(float), found.valid, found.iterations

    bare, three, whole, usual = rs.simulate(code, 1, [spoiler, triple, fast.decode, fast], frames=500)
    assert bare.bit_errors == three.bit_errors == usual.bit_errors > 0
    assert (bare.decoder, bare.iterations, bare.undetected_errors) == ("spoiler", None, bare.frame_errors)
    assert (three.iterations, three.undetected_errors) == (usual.iterations, usual.undetected_errors)
    assert untimed([replace(whole, decoder="fast", settings=usual.settings)]) == untimed([usual])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ebn0_db": None}, "awgn channel needs values of Eb/N0 or Es/N0"),
        ({"esn0_db": 3}, "not of Eb/N0 and Es/N0"),
        ({"ebn0_db": None, "probability": 0.1}, "a probability is for the bsc or bec"),
        ({"channel": "bsc"}, "needs values of probability, not of Eb/N0"),
        ({"channel": "bsc", "ebn0_db": None, "probability": 0.6}, "to 0.5, not 0.6"),
        ({"channel": "bec", "ebn0_db": None, "probability": 1e-13}, "from 1e-09"),
        ({"channel": "bec", "all_zero": True}, "needs random codewords"),
        ({"channel": "bsc", "modulation": "16qam"}, "modulation does not apply"),
        ({"modulation": "16apsk"}, "16apsk-2-3, 16apsk-3-4"),
        ({"hit_share": 0.1}, "needs the impulsive or burst"),
        ({"channel": "burst", "hit_share": 3}, "hit_share must"),
        ({"channel": "burst", "demapper": "gausian"}, "did you mean 'gaussian'"),
        ({"channel": "rayleigh", "demapper": "table"}, "steady gain"),
        ({"interleaver": "block"}, "unknown interleaver"),
        ({"code": BLOCK, "modulation": "64qam"}, "modulation_order=4"),
        ({"code": BLOCK, "count_bits": "all"}, "over its payload"),
        ({"code": BLOCK, "decoders": rs.Decoder.fast(WRAN)}, "another code"),
        ({"code": "nr-transport-block-100-200"}, "coded bits first"),
        ({"channel": lambda sent, *_: sent}, "signed LLRs .* not uint8"),
        ({"channel": lambda sent, *_: sent[0] - 0.5}, r"shape \(2688, 384\), not float64 of shape \(384,\)"),
        ({"impairment": lambda symbols, _: symbols * np.nan}, "not finite"),
        ({"decoders": lambda llr: None}, "must return bits .* not NoneType"),
        ({"decoders": lambda llr: llr}, "0 or 1"),
        ({"decoders": lambda llr: (llr < 0, True)}, "must return valid"),
        ({"decoders": lambda llr: llr[:, :256] < 0, "count_bits": "all"}, r"384\), not"),
    ],
)
def test_bad_arguments_and_bad_answers_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        rs.simulate(**{"code": WRAN, "ebn0_db": 3, "decoders": "fast", "frames": 10, **changes})
