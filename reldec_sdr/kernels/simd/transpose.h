/* Transposing bytes. */
#pragma once

enum { TILE = 16 };

/* Transposes each 16 x 16 square that lies side by side in these vectors, by four perfect shuffles. */
INLINE void transpose_tiles(Bytes tile[TILE])
{
    Bytes mixed[TILE];
#pragma GCC unroll 4
    for (int round = 0; round < 4; round++) {
        for (int i = 0; i < TILE / 2; i++) {
            mixed[2 * i] = interleave_low(tile[i], tile[i + TILE / 2]);
            mixed[2 * i + 1] = interleave_high(tile[i], tile[i + TILE / 2]);
        }
        for (int i = 0; i < TILE; i++)
            tile[i] = mixed[i];
    }
}

/* `from` is (height, width), with a vector to spare, and `to` is (width, height). */
static void transpose_bytes(const int8_t *restrict from, int32_t height, int32_t width, int8_t *restrict to)
{
    if (height < TILE) {
        for (int32_t row = 0; row < height; row++)
            for (int32_t column = 0; column < width; column++)
                to[column * height + row] = from[row * width + column];
        return;
    }
    for (int32_t first = 0; first < width; first += BYTE_LANES)
        for (int32_t next = 0; next < height; next += TILE) {
            const int32_t top = smaller(next, height - TILE); /* the last tile overlaps the one before */
            Bytes tile[TILE];
            for (int row = 0; row < TILE; row++)
                tile[row] = *(const Bytes *)(from + (top + row) * width + first);
            transpose_tiles(tile);
            for (int32_t i = 0; i < smaller(BYTE_LANES, width - first); i++)
                *(Sixteen *)(to + (first + i) * height + top) = ((const Sixteen *)&tile[i % TILE])[i / TILE];
        }
}
