import pytest

import reldec_sdr as rs
from reldec_sdr.cli.main import main


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("5g", "nr-"),
        ("5G NR", "nr-"),
        ("5g bg1", "nr-bg1"),
        ("Wi-Fi", "wifi-"),
        ("802.11n", "wifi-"),
        ("802.22", "wran-"),
        ("dvbs2x", "dvb-s2x-"),
        ("DVB-T2 normal 3/4", "dvb-t2-normal-3-4"),
        ("telecommand", "ccsds-tc-"),
    ],
)
def test_codes_are_found_by_their_standard(words, start, capsys):
    assert main(["codes", "--names", *words.split()]) == 0
    assert capsys.readouterr().out.split() == [name for name in rs.code_names() if name.startswith(start)]


def test_5g_also_names_the_transport_blocks(capsys):
    assert (main(["codes", "5g"]), main(["codes", "turbo"])) == (0, 1)
    out, err = capsys.readouterr()
    assert "nr-transport-block-N-K" in out and "no built-in name" in err
