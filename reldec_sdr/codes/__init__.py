"""Parity-check matrices: standards, files, encoding, puncturing and CRCs."""

from reldec_sdr.codes.code import Code
from reldec_sdr.codes.construction import make_code
from reldec_sdr.codes.crc import CRC_NAMES, Crc
from reldec_sdr.codes.files import FILE_FORMATS, OUTPUT_FORMATS, save_code
from reldec_sdr.codes.load import load_code
from reldec_sdr.codes.positions import INFO_POSITIONS
from reldec_sdr.codes.standards import code_names

__all__ = [
    "CRC_NAMES",
    "FILE_FORMATS",
    "INFO_POSITIONS",
    "OUTPUT_FORMATS",
    "Code",
    "Crc",
    "code_names",
    "load_code",
    "make_code",
    "save_code",
]
