/* The functions between BEGIN_TARGET("features") and END_TARGET may use those instructions, and no others
 * do. A compiler flag would apply to the whole file, and to the ARM half of a universal macOS build. */
#pragma once

/* First, so that their functions keep their own targets. */
#include <immintrin.h>
#include <string.h>

#define PRAGMA(...) _Pragma(#__VA_ARGS__)

#ifdef __clang__
#define BEGIN_TARGET(features) \
    PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(features) PRAGMA(GCC push_options) PRAGMA(GCC target(features))
#define END_TARGET PRAGMA(GCC pop_options)
#endif
