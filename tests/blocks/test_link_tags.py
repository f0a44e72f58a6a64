import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import filter as filters
from gnuradio import gr
from support.flowgraphs import WRAN, run, source, tag, tagged

import reldec_sdr as rs
from reldec_sdr import blocks

FRAME, K = rs.FrameFormat(WRAN), WRAN.k
DATE = 1_800_000_000


def time_tag(offset, name, seconds, fraction):
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(name), "value": value})


def transmit(bits, tags=(), samples_per_symbol=4, **options):
    transmitter = blocks.link_transmitter(FRAME, samples_per_symbol, **options)
    return run(source(bits, tags), transmitter, stock.vector_sink_c())


def random_bits(count):
    return np.random.default_rng(0).integers(0, 2, count, np.uint8)


@pytest.mark.parametrize(
    ("samples_per_symbol", "gap", "crc", "k"),
    [(32, 32, None, K), (2, 12, None, K), (6, 100, "crc32", K - 32)],
)
def test_burst_tags_span_the_samples_of_their_frames(samples_per_symbol, gap, crc, k):
    tags = [tag(0, "packet_len", 2 * k), tag(0, "tx_sob"), tag(2 * k - 1, "tx_eob")]
    tags += [tag(2 * k, "packet_len", k), tag(2 * k, "tx_sob"), tag(3 * k - 1, "tx_eob")]
    tags += [time_tag(2 * k, "tx_time", 5, 0.25)]
    sink = transmit(random_bits(3 * k), tags, samples_per_symbol, gap=gap, crc=crc)
    size = (FRAME.symbols + gap) * samples_per_symbol
    assert len(sink.data()) == 3 * size
    assert tagged(sink, "packet_len") == {0: 2 * size, 2 * size: size}
    assert list(tagged(sink, "tx_sob")) == [0, 2 * size]
    assert list(tagged(sink, "tx_eob")) == [2 * size - 1, 3 * size - 1]
    assert tagged(sink, "tx_time") == {2 * size: (5, 0.25)}
    assert sink.data()[2 * size - 1] == 0


def test_packets_of_any_length_give_bursts_that_cover_every_sample(capfd):
    lengths = [384, 10, 20, 610, 256]  # the first is n, which is not a whole frame of information
    starts = np.cumsum([0, *lengths]).tolist()
    tags = [tag(start, "packet_len", length) for start, length in zip(starts, lengths, strict=False)]
    tags += [tag(start, "tx_sob") for start in starts[:-1]] + [tag(end - 1, "tx_eob") for end in starts[1:]]
    sink, size = transmit(random_bits(5 * K), tags), 4 * (FRAME.symbols + 32)
    lengths = [
        (each.offset, pmt.to_long(each.value)) for each in sink.tags() if str(each.key) == "packet_len"
    ]
    assert lengths == [(0, size), (size, 3 * size), (4 * size, size)]
    assert list(tagged(sink, "tx_sob")) == [0, 4 * size]
    assert list(tagged(sink, "tx_eob")) == [4 * size - 1, 5 * size - 1]
    assert "".join(capfd.readouterr()).count("not whole frames of 256 bits") == 1


def receive_times(samples, tags, samples_per_symbol):
    noise = 0.01 * np.random.default_rng(0).standard_normal(2 * len(samples)).view(complex)
    receiver = blocks.link_receiver(FRAME, samples_per_symbol)
    sink = run(source(samples + noise, tags), receiver, stock.vector_sink_b())
    times = {offset // K: time[0] - DATE + time[1] for offset, time in tagged(sink, "rx_time").items()}
    return times, len(sink.data()) // K


@pytest.mark.parametrize("samples_per_symbol", [2, 4, 32])
def test_each_frame_gets_its_own_time_across_an_overflow(samples_per_symbol):
    burst = np.array(transmit(random_bits(2 * K), (), samples_per_symbol).data())
    rate, silence = 250e3, np.zeros(12_345)
    overflow = len(silence) + len(burst) + 1001
    tags = [time_tag(0, "rx_time", DATE, 0.99), tag(0, "rx_rate", rate)]
    tags += [tag(overflow, "rx_rate", rate / 2), time_tag(overflow, "rx_time", DATE + 7, 0.5)]
    tags += [tag(offset, "clutter") for offset in range(1, 1100)]
    times, _ = receive_times(np.r_[silence, burst, silence, burst, silence], tags, samples_per_symbol)
    starts = len(silence) + np.array([0, len(burst) / 2])
    symbol = samples_per_symbol / rate
    assert [times[0], times[1]] == pytest.approx(0.99 + starts / rate, abs=0.05 * symbol)
    # Decimation rounds the place of a tag by up to a quarter of a symbol.
    assert [times[2], times[3]] == pytest.approx(7.5 + (starts - 1001) * 2 / rate, abs=0.3 * 2 * symbol)


@pytest.mark.parametrize("rate", [None, 0.0, float("nan"), "fast"])
def test_without_a_rate_a_frame_gets_no_time_rather_than_a_wrong_one(rate, capfd):
    samples = np.r_[np.zeros(5000), transmit(random_bits(2 * K)).data()]
    tags = [time_tag(0, "rx_time", DATE, 0.0)] + [tag(0, "rx_rate", rate)] * (rate is not None)
    assert receive_times(samples, tags, 4) == ({}, 2)
    assert "".join(capfd.readouterr()).count("no rx_rate tag") == 1


def test_the_separate_blocks_still_make_a_receiver_that_tells_the_time():
    bits, rate = random_bits(2 * K), 250e3
    samples = np.r_[np.zeros(5000), transmit(bits).data(), np.zeros(100)]
    matched = filters.fir_filter_ccf(2, filters.firdes.root_raised_cosine(1, 4, 1, 0.35, 49))
    synchroniser = blocks.frame_synchroniser(FRAME, decimation=2, delay=12)
    stages = blocks.pilot_snr_estimator(FRAME), blocks.pilot_demapper(FRAME), blocks.reldec_decoder(WRAN)
    tags = [time_tag(0, "rx_time", DATE, 0.0), tag(0, "rx_rate", rate)]
    sink = run(source(samples, tags), matched, synchroniser, *stages, stock.vector_sink_b())
    assert np.array_equal(sink.data(), bits) and synchroniser.frames == 2
    times = [fraction for _, fraction in tagged(sink, "rx_time").values()]
    assert times == pytest.approx([5000 / rate, 6920 / rate], abs=0.3 / rate)


def test_a_transmitters_burst_tags_do_not_reach_received_frames():
    tags = [tag(0, "packet_len", K), tag(0, "tx_sob"), tag(K - 1, "tx_eob")]
    link = blocks.link_transmitter(FRAME), blocks.link_receiver(FRAME)
    sink = run(source(random_bits(2 * K), tags), *link, stock.vector_sink_b())
    assert len(sink.data()) == 2 * K
    assert not {"packet_len", "tx_sob", "tx_eob"} & {str(each.key) for each in sink.tags()}
