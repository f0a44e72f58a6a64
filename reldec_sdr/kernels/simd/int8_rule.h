/* One check's update on bytes, across a vector of frames or of checks.
 *
 * Sum-product is applied, through a table, to the two or three weakest inputs. The others are
 * stronger, and only make the last of those count for more, so each degree has a table of its own. */
#pragma once

/* In quantiser steps. A message can overturn any channel value, and two messages differ by less than 128. */
enum { INT8_CHANNEL_LIMIT = 56, INT8_MESSAGE_LIMIT = 63 };

typedef struct {
    Unsigned first, second, third; /* the smallest incoming magnitudes */
    Bytes signs;
    Unsigned to_first, to_second, to_others; /* what it sends to a positive input */
} Int8Check;

/* Checks of one degree. */
typedef struct {
    int32_t count;
    Bytes *message;
    Bytes started; /* 0 in the lanes whose stored messages are stale */
    /* The first check reads the posteriors at these byte offsets, and each further one `from_step` on. */
    const int8_t *source;
    const int32_t *from;
    int32_t from_step;
    /* Unless in place, they go to these offsets instead, a vector further for each check. */
    int8_t *target;
    const int32_t *to;
} CheckRun;

/* What a check of degree 3 sends for the inputs a <= b <= 63: a + f(a + b) - f(b - a). */
INLINE Unsigned box_plus(const uint8_t f[16], Unsigned a, Unsigned b)
{
    const Sixteen table = *(const Sixteen *)f;
    const Unsigned index = b + TABLE_BIAS;
    return subtract_to_zero(a + pick_biased(table, index + a), pick_biased(table, index - a));
}

INLINE void absorb(int minima, Int8Check *check, Bytes posterior, Bytes message)
{
    const Bytes incoming = subtract_saturated(posterior, message);
    const Unsigned size = byte_magnitude(incoming);
    check->signs ^= incoming;
    if (minima == 3)
        check->third = min_bytes(check->third, max_bytes(check->second, size));
    check->second = min_bytes(check->second, max_bytes(check->first, size));
    check->first = min_bytes(check->first, size);
}

INLINE void settle(int minima, Int8Check *check, const Rule *rule, int32_t degree)
{
    const int32_t row = smaller(degree, RULE_DEGREES - 1);
    const uint8_t *own = rule->correction[row], *plain = rule->correction[0];
    const Unsigned first = check->first, second = check->second;
    Unsigned to_first, to_second = {0}, to_others;
    if (minima == 2) {
        to_first = subtract_to_zero(second, unsigned_bytes(rule->shrink[row]));
        to_others = box_plus(own, first, second);
    } else {
        to_first = box_plus(own, second, check->third);
        to_second = box_plus(own, first, check->third);
        to_others = degree <= 3 ? box_plus(plain, first, second)
                                : box_plus(plain, min_bytes(first, to_first), max_bytes(first, to_first));
    }
    check->to_first = (Unsigned)negate_where_negative((Bytes)to_first, check->signs);
    check->to_second = (Unsigned)negate_where_negative((Bytes)to_second, check->signs);
    check->to_others = (Unsigned)negate_where_negative((Bytes)to_others, check->signs);
}

/* Returns the new posterior, and leaves in `message` as much of the new message as that posterior
 * could take in before it saturated. So a posterior is always exactly its channel value plus the
 * stored messages. Plain 8-bit decoders let it drift, and lose two or three times the frames. */
INLINE Bytes emit(int minima, const Int8Check *check, Bytes posterior, Bytes previous, Bytes *message)
{
    const Bytes incoming = subtract_saturated(posterior, previous);
    const Unsigned own = byte_magnitude(incoming);
    Unsigned sent = check->to_others;
    if (minima == 3)
        sent = pick_if_equal(own, check->second, check->to_second, sent);
    sent = pick_if_equal(own, check->first, check->to_first, sent);
    const Bytes updated = add_saturated(posterior, negate_where_negative((Bytes)sent, incoming) - previous);
    *message = previous + (updated - posterior);
    return updated;
}

INLINE void update_run(int minima, int32_t degree, int in_place, const Rule *rule, CheckRun run)
{
    const Unsigned none = unsigned_bytes(INT8_MESSAGE_LIMIT);
    for (int32_t left = run.count; left; left--, run.from += run.from_step, run.message += degree) {
        Int8Check check = {.first = none, .second = none, .third = none};
        for (int64_t i = 0; i < degree; i++)
            absorb(minima, &check, *(const Bytes *)(run.source + run.from[i]), run.message[i] & run.started);
        settle(minima, &check, rule, degree);
        for (int64_t i = 0; i < degree; i++) {
            Bytes *found = (Bytes *)(run.source + run.from[i]);
            *(in_place ? found : (Bytes *)(run.target + run.to[i])) =
                emit(minima, &check, *found, run.message[i] & run.started, &run.message[i]);
        }
        if (!in_place)
            run.target += VECTOR_BYTES;
    }
}

/* Calls `function` with constants for the rule and the common degrees, so that its loops unroll. */
#define DEGREE_CASE(minima, degree, function, ...) \
    case degree: function(minima, degree, __VA_ARGS__); break;
#define WITH_INT8_RULE(rule, degree, function, ...)      \
    do {                                                 \
        if ((rule)->minima == 3)                         \
            switch (degree) {                            \
                DEGREE_CASE(3, 3, function, __VA_ARGS__) \
                DEGREE_CASE(3, 4, function, __VA_ARGS__) \
                DEGREE_CASE(3, 5, function, __VA_ARGS__) \
                DEGREE_CASE(3, 6, function, __VA_ARGS__) \
                DEGREE_CASE(3, 7, function, __VA_ARGS__) \
            default: function(3, degree, __VA_ARGS__);   \
            }                                            \
        else                                             \
            switch (degree) {                            \
                DEGREE_CASE(2, 7, function, __VA_ARGS__) \
                DEGREE_CASE(2, 8, function, __VA_ARGS__) \
                DEGREE_CASE(2, 10, function, __VA_ARGS__) \
                DEGREE_CASE(2, 11, function, __VA_ARGS__) \
            default: function(2, degree, __VA_ARGS__);   \
            }                                            \
    } while (0)
