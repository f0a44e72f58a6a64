import numpy as np

import reldec_sdr as rs
from reldec_sdr.channel.mapping import as_modulation
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.modes import ALL_MODES
from reldec_sdr.simulation.chain.interleavers import bit_places


def test_8psk_is_interleaved_as_the_dvb_receiver_expects():
    modes = [m for m in ALL_MODES.values() if m.modulation == "8psk" and m.is_short and not m.has_pilots]
    assert {mode.columns for mode in modes} == {(0, 1, 2), (2, 1, 0), (1, 0, 2)}
    for mode in modes:
        code = rs.load_code(mode.code_name)
        places = bit_places("dvb-s2", code, as_modulation("8psk"))
        np.testing.assert_array_equal(places, FrameLayout(mode, code, 0).bit_places)
