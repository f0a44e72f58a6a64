"""HackRF and RTL-SDR run through their real Soapy modules, each time in a new process. Others are faked."""

import json
import os
import textwrap
from pathlib import Path

import numpy as np
import pytest
from gnuradio import soapy
from support import usb_radios, warm_python
from support.stand_in_radio import stand_ins

from reldec_sdr import blocks
from reldec_sdr.blocks.radio.device_presets import offered_rate

IMPORTS = """
import json
import numpy as np
from gnuradio import blocks as stock
from support.flowgraphs import run
from reldec_sdr import blocks
"""


@pytest.fixture(autouse=True)
def _no_real_radio(monkeypatch):
    for name, stand_in in stand_ins().items():
        monkeypatch.setattr(soapy, name, stand_in)


@pytest.fixture
def with_radio(home, tmp_path):
    """Runs a program that has this radio, and returns its variable `result`."""

    def with_radio(driver, program):
        program = f"{IMPORTS}{textwrap.dedent(program)}\nprint(json.dumps(result))"
        program = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r}){program}"
        environment = os.environ | usb_radios.environment(home, driver)
        done = warm_python.run(["-c", program], tmp_path, environment)
        assert done.returncode == 0 and "[ERROR]" not in done.stderr, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return with_radio


@pytest.mark.parametrize(
    ("device", "driver", "settings"),
    [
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
        ("airspy, serial=7", "airspy,serial=7", {"antenna": "", "gain": 25}),
    ],
)
def test_a_receiver_is_tuned_off_centre_with_its_corrections_on_and_nothing_else_set(
    device, driver, settings
):
    radio = blocks.radio_source(device).radio
    assert radio.device == f"driver={driver}"
    assert radio.settings == {
        "sample_rate": 2e6,
        "frequency": 433.67e6,
        "min_output_buffer": 2**21,
        **settings,
    }


@pytest.mark.parametrize(
    ("arguments", "antenna", "gain"),
    [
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
        ({"device": "pluto", "gain": 90}, "0 to 89"),
        ({"gain": "x"}, "dB"),
    ],
)
def test_a_wrong_choice_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        blocks.radio_sink(**arguments)


def test_a_lime_mini_listens_on_the_input_for_its_frequency():
    radios = [blocks.radio_source("lime,name=mini", frequency=each).radio for each in (433e6, 2.4e9)]
    assert [radio.settings["antenna"] for radio in radios] == ["LNAW", "LNAH"]


@pytest.mark.parametrize(
    ("device", "driver", "gains"),
    [
        ("RTL-SDR", "rtlsdr", {"tuner_gain": 30, "manual_gain": 1, "ppm": 0}),
        ("hackrf", "hackrf", {"lna_gain": 24, "vga_gain": 12, "amplifier": 0}),
    ],
)
def test_a_signal_on_the_frequency_comes_out_in_the_centre(device, driver, gains, with_radio, tmp_path):
    usb_radios.put_on_air(tmp_path, np.exp(2j * np.pi * np.arange(800) / 8))
    program = f"""
        radio = blocks.radio_source({device!r})
        radio.set_frequency(868e6)
        np.save("heard.npy", run(radio, stock.head(8, 800), stock.vector_sink_c()).data())
        result = radio.radio.get_antenna(0)
    """
    assert with_radio(driver, program) == {"rtlsdr": "RX", "hackrf": "TX/RX"}[driver]
    assert np.load(tmp_path / "heard.npy") == pytest.approx([30 / 127] * 800, abs=0.012)
    assert usb_radios.settings(tmp_path) == {"sample_rate": 2e6, "frequency": 867.75e6, **gains}


def test_a_hackrf_loses_nothing_while_the_flowgraph_lags(with_radio, tmp_path):
    count = 3 * usb_radios.TRANSFER_SAMPLES
    values = np.random.default_rng(0).integers(-127, 128, 2 * count, np.int8)
    values.tofile(tmp_path / "air")
    program = f"""
        slow, sink = stock.throttle(8, 500e3), stock.file_sink(8, "heard")
        run(blocks.radio_source("hackrf", 1e6), slow, stock.head(8, {count}), sink)
        result = sink.close()
    """
    with_radio("hackrf", program)
    expected = np.abs((values / np.float32(127)).view(np.complex64))  # the shift turns only the phase
    assert np.allclose(np.abs(np.fromfile(tmp_path / "heard", np.complex64)), expected, atol=1e-3)


def test_a_finite_stream_leaves_the_radio_whole(with_radio, tmp_path):
    # Over two transfers, with a last one that only padding can fill.
    values = np.random.default_rng(0).integers(1, 127, 600_000)
    ((values + 0.25) / 127).astype(np.float32).tofile(tmp_path / "samples")
    with_radio(
        "hackrf", "result = bool(run(stock.file_source(8, 'samples'), blocks.radio_sink('hackrf', 1e6)))"
    )
    sent = np.rint(usb_radios.sent(tmp_path).view(np.float32) * 127)
    assert np.array_equal(np.trim_zeros(sent, "b"), values)
    expected = {"sample_rate": 1e6, "frequency": 433.92e6, "tx_gain": 20, "amplifier": 0}
    assert usb_radios.settings(tmp_path) == expected


@pytest.mark.parametrize(
    ("driver", "offers", "most_gain"),
    [
        ("hackrf", ", ".join(map(str, range(1, 21))), 116),
        ("rtlsdr", "0.225001 to 0.3, 0.900001 to 3.2", 49.6),
    ],
)
def test_the_rates_that_are_chosen_are_those_that_the_driver_offers(driver, offers, most_gain, with_radio):
    chosen = sorted({offered_rate(driver, rate, 0) for rate in np.geomspace(1e4, 1e8, 40)})
    program = f"""
        result = []
        for wrong in [{{"sample_rate": 4.5e6}}, {{"gain": 120}}]:
            try:
                blocks.radio_source({driver!r}, **wrong)
            except ValueError as error:
                result.append(str(error))
        for rate in {chosen}:
            blocks.radio_source({driver!r}, rate)
    """
    rate_error, gain_error = with_radio(driver, program)
    assert rate_error == f"the {driver} cannot sample at 4.5 MS/s; it offers {offers} MS/s"
    assert f"0 to {most_gain}" in gain_error
    with pytest.raises(ValueError, match=f"needs 30 MS/s, and the {driver} offers {offers} MS/s"):
        offered_rate(driver, 4.5e6, lowest=30e6)


@pytest.mark.parametrize(
    ("device", "wanted", "lowest", "chosen"),
    [
        ("hackrf", 4.5e6, 3e6, 5e6),
        ("driver=hackrf,serial=7", 4e6, 3e6, 4e6),
        ("hackrf", 4.5e6, 6.2e6, 7e6),
        ("hackrf", 25e6, 3e6, 20e6),
        ("rtlsdr", 4.5e6, 3e6, 3e6),
        ("rtlsdr", 4.5e6, 1.725e6, 2.4e6),
        ("rtlsdr", 3.2e6, 3e6, 3.2e6),
        ("rtlsdr", 500e3, 0, 900_001),
        ("pluto", 4.5e6, 3e6, 4.5e6),
    ],
)
def test_a_rate_is_chosen_for_the_radio(device, wanted, lowest, chosen):
    assert offered_rate(device, wanted, lowest) == chosen
