import numpy as np
import pytest
from support.marked_frames import sequence

from reldec_sdr.framing.markers import marker_bits, randomiser_bits

BITS = "00011010110011111111110000011101"


@pytest.mark.parametrize(
    "marker", ["1ACFFC1D", "0x1acffc1d", "1A CF FC 1D", b"\x1a\xcf\xfc\x1d", BITS, [int(bit) for bit in BITS]]
)
def test_a_marker_can_be_written_in_many_ways(marker):
    assert "".join(map(str, marker_bits(marker))) == BITS


@pytest.mark.parametrize(
    ("marker", "cause"),
    [
        (0x1ACFFC1D, "in quotes"),
        (None, "in quotes"),
        ("1ACFFC1G", "hex digits"),
        ("", "not 0"),
        ("7E", "not 8"),
        ("A5" * 17, "not 136"),
        ("FFFFFFFF", "zeros and ones"),
        ([0x1A, 0xCF] * 8, "0 or 1"),
    ],
)
def test_a_bad_marker_is_refused(marker, cause):
    with pytest.raises(ValueError, match=cause):
        marker_bits(marker)


@pytest.mark.parametrize(
    ("name", "start"), [("ccsds", "ff480ec09a"), ("ccsds-17", "1c71b91ba9"), ("ccsds-tc", "ff399e5a68")]
)
def test_the_randomisers_are_the_standards(name, start):
    assert np.packbits(randomiser_bits(name, 40)).tobytes().hex() == start
    for count in (5, 140_000):
        assert np.array_equal(randomiser_bits(name, count), sequence(name, count))
