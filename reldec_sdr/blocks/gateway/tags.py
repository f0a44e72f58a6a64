"""The names of stream tags, which are also the keys of PDU metadata."""

import pmt

FRAME_START_NAME = "frame_start"

FRAME_START = pmt.intern(FRAME_START_NAME)
PACKET_LENGTH = pmt.intern("packet_len")

VALID = pmt.intern("valid")
ITERATIONS = pmt.intern("iterations")
MESSAGES = pmt.intern("messages")
RESCUED = pmt.intern("rescued")

GAIN = pmt.intern("channel_gain")
NOISE_VARIANCE = pmt.intern("noise_variance")
ESN0_DB = pmt.intern("esn0_db")
STOCK_SNR = pmt.intern("snr")  # Es/N0 in dB too, from GNU Radio's MPSK SNR Estimator
FREQUENCY_OFFSET = pmt.intern("frequency_offset")
