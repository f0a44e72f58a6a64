"""DVB-S2X against GNU Radio's own transmitter."""

import numpy as np
import pytest
from gnuradio import dtv
from support import dvb_air as air
from support.dvb_air import mode_of, receive, shape, stream_of, through_air
from support.stock_dvb import run, transmitter, transmitter_of

from reldec_sdr.dvb import S2X_MODES
from reldec_sdr.dvb.modes import VL_SNR_SYMBOLS

PACKETS = air.random_packets(100)  # three frames' worth at most


def stock_frames(mode, count):
    packets = PACKETS[: 24 if mode.is_short else None]
    return run(packets.ravel(), *transmitter_of(mode))[: count * mode.symbols].reshape(count, mode.symbols)


@pytest.mark.parametrize("mode", [mode for mode in S2X_MODES.values() if mode.has_pilots], ids=str)
def test_every_mode_has_the_stock_points_and_is_received(mode):
    points = mode.constellation.points
    stock_points = run(np.arange(len(points), dtype=np.uint8), transmitter_of(mode)[-3])
    assert np.abs(stock_points - points).max() < 2e-4
    _, received = receive(through_air(shape(stock_frames(mode, 1)), mode.threshold_db + 1))
    (frame,) = received.frames
    assert frame.mode == mode and frame.esn0_db == pytest.approx(mode.threshold_db + 1, abs=0.4)
    assert np.array_equal(received.packets, PACKETS[: (len(frame.data) - 10) // 188])


@pytest.mark.parametrize(
    ("name", "size"),
    [("qpsk 11/45", "short"), ("32apsk 2/3", "short"), ("128apsk 3/4", "normal"), ("256apsk 3/4", "normal")],
)
def test_frames_without_pilots_are_the_stock_ones_and_are_received(name, size):
    mode = mode_of(name, size, pilots=False)
    frames = stock_frames(mode, 2)
    receiver, received = receive(through_air(shape(frames), mode.threshold_db + 2))
    assert receiver.status.mode == mode
    assert np.array_equal(received.packets, PACKETS[: 2 * mode.data_bytes // 188])
    assert np.abs(air.frame_symbols(mode, received.frames[1].data) - frames[1]).max() < 2e-4


@pytest.mark.parametrize("crc_is_last", [False, True], ids=["standard", "MATLAB"])
def test_a_stream_goes_on_through_s2_and_s2x_frames_in_turn(crc_is_last):
    modes = [mode_of("qpsk 1/2", "short"), mode_of("qpsk 11/45", "short")] * 3
    sizes = [mode.data_bytes for mode in modes]
    frames = list(map(air.frame_symbols, modes, air.baseband_frames(PACKETS[:24], sizes, crc_is_last)))
    receiver, received = receive(through_air(shape(frames), 3))
    assert np.array_equal(received.packets, PACKETS[: sum(sizes) // 188])
    assert receiver.status.lost_frames == receiver.status.bad_packets == 0


@pytest.mark.parametrize(("stream", "count"), [(0, 55), (1, 29)])
def test_both_streams_of_gr_dvbs2_are_received(shared_data, stream, count):
    parts = np.fromfile(shared_data / "signals" / "grdvbs2_s2_mixed_s2x.ci8", np.int8)
    receiver, received = receive(parts.astype(np.float32).view(np.complex64), stream=stream)
    payloads = (7 * np.arange(count)[:, None] + 13 * np.arange(6, 188) + stream) % 251
    assert np.array_equal(received.packets[:, 6:], payloads) and receiver.status.lost_frames == 0


def vl_snr_frame(modulation, rate, size, code):
    chain = transmitter(modulation, rate, size)
    frame, code_rate = getattr(dtv, f"FECFRAME_{size.upper()}"), getattr(dtv, f"C{rate}")
    chain[3] = dtv.dvb_ldpc_bb(
        dtv.STANDARD_DVBS2, frame, code_rate, getattr(dtv, f"MOD_{modulation.upper()}")
    )
    symbols = run(PACKETS[:24].ravel(), *chain)
    length = VL_SNR_SYMBOLS[code]
    assert np.allclose(symbols[length:][:90], air.header_symbols(code), atol=1e-6)
    return symbols[:length]


@pytest.mark.parametrize(
    "kind",
    [
        ("qpsk", "2_9_VLSNR", "normal", 129),
        *(("bpsk", f"{rate}_MEDIUM", "medium", 129) for rate in ("1_5", "11_45", "1_3")),
        *(("bpsk_sf2", f"{rate}_VLSNR_SF2", "short", 129) for rate in ("1_5", "11_45")),
        *(("bpsk", f"{rate}_VLSNR", "short", 131) for rate in ("1_5", "4_15", "1_3")),
    ],
    ids=lambda kind: kind[1],
)
def test_vl_snr_frames_are_stepped_over(kind):
    other, notes = vl_snr_frame(*kind), []
    packets, (a, b, c, d) = stream_of([mode_of("qpsk 1/2", "short")] * 4)
    samples = through_air(shape([other, a, other, b, c, other, other, d, other], 2.0001), 2)
    receiver, received = receive(samples, report=notes.append)
    status = receiver.status
    assert np.array_equal(received.packets, packets)
    assert (status.locked, status.valid_frames, status.lost_frames, status.dummy_frames) == (True, 4, 0, 0)
    assert notes == ["skipping DVB-S2X's VL-SNR frames, which are not decoded"]


def test_a_signal_of_vl_snr_frames_alone_is_named():
    receiver, received = receive(through_air(shape([vl_snr_frame("bpsk", "1_3_VLSNR", "short", 131)] * 3), 3))
    assert not received.frames
    assert "3 headers of DVB-S2X's VL-SNR frames were seen (PLS code 131)" in receiver.diagnose()
