#!/bin/bash
# Runs the decoding, training and DVB tests on a copy whose extensions are built with AddressSanitizer and UBSan.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
git -C "$checkout" ls-files -z | tar -C "$checkout" --null -T - -c | tar -C "$scratch" -x
cd "$scratch"

flags="-fsanitize=address,undefined -fno-sanitize-recover=all"
RELDEC_EXTRA_FLAGS="$flags -O1" LDFLAGS=$flags "$checkout/.venv/bin/python" setup.py --quiet build_ext --inplace
# GCC's fake stack can move a local by 32 bytes from where its AVX-512 code takes it to be aligned.
options=detect_leaks=0:detect_stack_use_after_return=0
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" ASAN_OPTIONS=$options \
    "$checkout/.venv/bin/python" -m pytest -q -s tests/kernels tests/decoding tests/training tests/dvb \
    -k "not harness and not published and not shipped and not eighth and not loses_no_more" "$@"
