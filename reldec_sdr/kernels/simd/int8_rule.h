/* One check's update on bytes, across a vector of frames or of checks.
 *
 * Sum-product is applied, through a table, to the two or three weakest inputs. The others are
 * stronger, and only shrink the last of those by an amount that the rule lists for each degree. */
#pragma once

/* In quantiser steps. A message can overturn any channel value, and two messages differ by less than 128. */
enum { INT8_CHANNEL_LIMIT = 60, INT8_MESSAGE_LIMIT = 63 };

typedef struct {
    Unsigned first, second, third; /* the smallest incoming magnitudes */
    Bytes signs;
    Unsigned to_first, to_second, to_others; /* outgoing magnitudes */
} Int8Check;

/* Where the posteriors of a check's edges lie, as byte offsets. */
typedef struct {
    const int8_t *source;
    const int32_t *from;
    int8_t *target;
    const int32_t *to;
} Edges;

INLINE Unsigned from_table(const uint8_t table[16], Unsigned index)
{
    return pick_of_sixteen(*(const Sixteen *)table, min_bytes(index, unsigned_bytes(15)));
}

/* What a check of degree 3 sends for the inputs a <= b <= 127: a + f(a + b) - f(b - a). */
INLINE Unsigned box_plus(const Rule *rule, Unsigned a, Unsigned b)
{
    return subtract_to_zero(a + from_table(rule->correction, a + b), from_table(rule->correction, b - a));
}

INLINE Unsigned box_plus_any_order(const Rule *rule, Unsigned a, Unsigned b)
{
    return box_plus(rule, min_bytes(a, b), max_bytes(a, b));
}

INLINE void absorb(int minima, Int8Check *check, Bytes incoming)
{
    const Unsigned size = byte_magnitude(incoming);
    check->signs ^= incoming;
    if (minima == 3)
        check->third = min_bytes(check->third, max_bytes(check->second, size));
    check->second = min_bytes(check->second, max_bytes(check->first, size));
    check->first = min_bytes(check->first, size);
}

INLINE void settle(int minima, Int8Check *check, const Rule *rule, int32_t degree)
{
    const Unsigned limit = unsigned_bytes(INT8_MESSAGE_LIMIT);
    Unsigned rest = minima == 3 ? check->third : check->second;
    if (degree > minima)
        rest -= from_table(rule->shrink[smaller(degree, SHRINK_DEGREES - 1)], rest);
    if (minima == 2) {
        check->to_first = min_bytes(rest, limit);
        check->to_others = min_bytes(box_plus_any_order(rule, check->first, rest), limit);
        return;
    }
    const Unsigned to_first = box_plus_any_order(rule, check->second, rest);
    check->to_first = min_bytes(to_first, limit);
    check->to_second = min_bytes(box_plus_any_order(rule, check->first, rest), limit);
    check->to_others =
        min_bytes(box_plus_any_order(rule, check->first, degree <= 3 ? check->second : to_first), limit);
}

/* Returns the new posterior, and leaves in `message` as much of the new message as that posterior
 * could take in before it saturated. So a posterior is always exactly its channel value plus the
 * stored messages. Plain 8-bit decoders let it drift, and lose two or three times the frames. */
INLINE Bytes emit(int minima, const Int8Check *check, Bytes posterior, Bytes previous, Bytes *message)
{
    const Bytes incoming = subtract_saturated(posterior, previous);
    const Unsigned own = byte_magnitude(incoming);
    Unsigned size = check->to_others;
    if (minima == 3)
        size = pick_if_equal(own, check->second, check->to_second, size);
    size = pick_if_equal(own, check->first, check->to_first, size);
    const Bytes change = negate_where_negative((Bytes)size, check->signs ^ incoming) - previous;
    const Bytes updated = add_saturated(posterior, change);
    *message = previous + (updated - posterior);
    return updated;
}

/* `started` is 0 in the lanes whose stored messages are stale. */
INLINE void update_int8_check(int minima, int32_t degree, const Rule *rule, Edges edges, Bytes *message,
                              Bytes started)
{
    const Unsigned none = unsigned_bytes(127);
    Int8Check check = {.first = none, .second = none, .third = none};
    for (int32_t i = 0; i < degree; i++)
        absorb(minima, &check,
               subtract_saturated(*(const Bytes *)(edges.source + edges.from[i]), message[i] & started));
    settle(minima, &check, rule, degree);
    for (int32_t i = 0; i < degree; i++)
        *(Bytes *)(edges.target + edges.to[i]) =
            emit(minima, &check, *(const Bytes *)(edges.source + edges.from[i]), message[i] & started,
                 &message[i]);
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
            default: function(2, degree, __VA_ARGS__);   \
            }                                            \
    } while (0)
