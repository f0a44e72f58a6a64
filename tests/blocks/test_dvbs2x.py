"""DVB-S2X against GNU Radio's own transmitter."""

import numpy as np
import pytest
from gnuradio import dtv
from support import dvb_air as air
from support.dvb_air import mode_of, receive, shape, stream_of, through_air
from support.stock_dvb import run, transmitter, transmitter_of

from reldec_sdr.dvb import S2X_MODES
from reldec_sdr.dvb.modes import VL_SNR_SYMBOLS


@pytest.mark.parametrize("mode", S2X_MODES.values(), ids=str)
def test_every_mode_has_the_stock_symbols_and_is_received(mode):
    count = 2 * mode.data_bytes // 188
    packets = air.random_packets(2 * count + 4)
    frames = run(packets.ravel(), *transmitter_of(mode))[: 2 * mode.symbols].reshape(2, -1)
    margin_db = 1 if mode.has_pilots else 2
    receiver, received = receive(through_air(shape(frames), mode.threshold_db + margin_db))
    assert receiver.status.mode == mode and np.array_equal(received.packets, packets[:count])
    assert np.abs(air.frame_symbols(mode, received.frames[1].data) - frames[1]).max() < 2e-4
    assert receiver.status.esn0_db == pytest.approx(mode.threshold_db + margin_db, abs=0.4)


def vl_snr_frame(modulation, rate, size, code):
    chain = transmitter(modulation, rate, size)
    frame, code_rate = getattr(dtv, f"FECFRAME_{size.upper()}"), getattr(dtv, f"C{rate}")
    chain[3] = dtv.dvb_ldpc_bb(
        dtv.STANDARD_DVBS2, frame, code_rate, getattr(dtv, f"MOD_{modulation.upper()}")
    )
    symbols = run(air.random_packets(60).ravel(), *chain)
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
