"""The bias of the pilot SNR estimate, and what estimating costs when each frame has a Rayleigh gain."""

import numpy as np

import reldec_sdr as rs
from benchmarks.common.crossing import crossing_db
from reldec_sdr.channel.awgn import complex_noise, esn0_from_ebn0, noise_variance
from reldec_sdr.channel.fading import rayleigh_gains

BIAS_FRAMES = 50_000
FADING_BATCHES, BATCH_FRAMES = 20, 2000
FADING_EBN0_DB = (21.0, 22.0, 23.0, 24.0)


def measure_bias(pilots: np.ndarray) -> None:
    rng = np.random.default_rng(1)
    print(f"Es/N0 estimate from {len(pilots)} known symbols, {BIAS_FRAMES:,} frames a row, gains 1e-6 to 1e6")
    print("Es/N0 dB   bias of mean dB   bias of mean ratio   spread dB")
    for esn0_db in range(-3, 16, 3):
        gains = 10 ** rng.uniform(-6, 6, (BIAS_FRAMES, 1)) * np.exp(2j * np.pi * rng.random((BIAS_FRAMES, 1)))
        received = gains * (pilots + complex_noise((BIAS_FRAMES, len(pilots)), noise_variance(esn0_db), rng))
        error = rs.estimate_channel(received, pilots).esn0_db - esn0_db
        ratio_bias = 10 * np.log10(np.mean(10 ** (error / 10)))
        print(f"{esn0_db:8} {error.mean():17.3f} {ratio_bias:20.3f} {error.std():11.2f}")


def fading_fer(frame: rs.FrameFormat, decoder: rs.Decoder, ebn0_db: float) -> np.ndarray:
    """FER with the channel known and with it estimated, on the same fades and noise at every Eb/N0."""
    code, rng, errors = frame.code, np.random.default_rng(2), np.zeros(2)
    variance = noise_variance(esn0_from_ebn0(ebn0_db, code.rate, frame.bits_per_symbol))
    for _ in range(FADING_BATCHES):
        bits, gains = code.random_bits(BATCH_FRAMES, rng), rayleigh_gains((BATCH_FRAMES,), rng)
        received = frame.build(code.encode(bits)) * gains[:, np.newaxis]
        received += complex_noise(received.shape, variance, rng)
        estimate = rs.estimate_channel(received[:, frame.known_positions], frame.known_symbols)
        for index, channel in enumerate([(gains, variance), (estimate.gain, estimate.noise_variance)]):
            errors[index] += (decoder.decode(frame.demap(received, *channel)).bits != bits).any(axis=1).sum()
    return errors / (FADING_BATCHES * BATCH_FRAMES)


def measure_fading(frame: rs.FrameFormat) -> None:
    decoder = rs.Decoder(frame.code)
    curves = np.array([fading_fer(frame, decoder, ebn0_db) for ebn0_db in FADING_EBN0_DB])
    known, estimated = (crossing_db(FADING_EBN0_DB, curve) for curve in curves.T)
    print(
        f"{frame}: FER 0.01 at Eb/N0 {known:.2f} dB known, {estimated:.2f} dB estimated; loss "
        f"{estimated - known:.2f} dB, besides {frame.overhead_db:.2f} dB of overhead "
        f"({FADING_BATCHES * BATCH_FRAMES:,} frames a point)"
    )


if __name__ == "__main__":
    measure_bias(rs.FrameFormat("wran-384-256").known_symbols)
    for modulation in ("bpsk", "qpsk"):
        measure_fading(rs.FrameFormat("wran-384-256", modulation))
