import time

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import soapy
from support.flowgraphs import run, source
from support.stand_in_radio import stand_ins

from reldec_sdr import blocks


@pytest.fixture(autouse=True)
def _no_real_radio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.exp(2j * np.pi * np.arange(800) / 8).astype(np.complex64).tofile("air")
    for name, stand_in in stand_ins().items():
        monkeypatch.setattr(soapy, name, stand_in)


@pytest.mark.parametrize(
    ("device", "driver", "settings"),
    [
        ("RTL-SDR", "rtlsdr", {"antenna": "RX", "gain": 30, "gain_mode": False}),
        ("hackrf", "hackrf", {"antenna": "TX/RX", "gain": 36}),
        ("pluto", "plutosdr", {"antenna": "A_BALANCED", "gain": 40, "gain_mode": False}),
        ("driver=lime", "lime", {"antenna": "LNAW", "gain": 30, "dc_offset_mode": True}),
        (
            "usrp",
            "uhd",
            {
                "antenna": "RX2",
                "gain": 38,
                "gain_mode": False,
                "dc_offset_mode": True,
                "iq_balance_mode": True,
            },
        ),
        ("airspy, serial=7", "airspy,serial=7", {"antenna": "", "gain": 5}),
    ],
)
def test_a_receiver_is_tuned_off_centre_with_its_corrections_on_and_nothing_else_set(
    device, driver, settings
):
    radio = blocks.radio_source(device).radio
    assert radio.device == f"driver={driver}"
    assert radio.settings == {"sample_rate": 2e6, "frequency": 433.67e6, **settings}


@pytest.mark.parametrize(
    ("arguments", "antenna", "gain"),
    [
        ({"device": "hackrf"}, "TX/RX", 20),
        ({"device": "pluto"}, "A", 69),
        ({"device": "lime"}, "BAND1", 30),
        ({"device": "lime,name=mini"}, "BAND2", 30),
        ({"device": "usrp"}, "TX/RX", 44.875),
        ({"device": "lime", "antenna": "BAND2", "gain": "12"}, "BAND2", 12),
    ],
)
def test_a_transmitter_gets_its_antenna_and_gain(arguments, antenna, gain):
    settings = blocks.radio_sink(**arguments).radio.settings
    assert settings == {"sample_rate": 2e6, "frequency": 433.92e6, "antenna": antenna, "gain": gain}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"device": "rtlsdr"}, "cannot transmit"),
        ({"device": ""}, "device must be"),
        ({"gain": 70}, "0 to 61"),
        ({"gain": "x"}, "dB"),
    ],
)
def test_a_wrong_choice_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        blocks.radio_sink(**arguments)


def test_a_lime_mini_listens_on_the_input_for_its_frequency():
    radios = [blocks.radio_source("lime,name=mini", frequency=each).radio for each in (433e6, 2.4e9)]
    assert [radio.settings["antenna"] for radio in radios] == ["LNAW", "LNAH"]


def test_a_signal_on_the_frequency_comes_out_in_the_centre():
    radio = blocks.radio_source()
    radio.set_frequency(868e6)
    assert run(radio, stock.head(8, 800), stock.vector_sink_c()).data() == pytest.approx([1] * 800, abs=1e-3)
    assert radio.radio.frequency == 867.75e6


def test_a_finite_stream_is_padded_and_outlasts_its_time_on_the_air():
    samples, sink = np.arange(1, 100_001).astype(np.complex64), blocks.radio_sink(sample_rate=1e6)
    began = time.monotonic()
    run(source(samples), sink)
    assert time.monotonic() - began > 0.1 + 2**18 / 1e6
    sink.radio.file.close()
    assert np.array_equal(np.fromfile("air", np.complex64), np.pad(samples, (0, 2**18)))
