#!/bin/bash
# Installs the other tools of the tests: ffmpeg for a video, and Clang and on x86 GCC for ARM for the kernels.
set -euo pipefail
source "$(dirname "$0")/apt.sh"

packages=(clang ffmpeg)
if [ "$(uname -m)" = x86_64 ]; then
    packages+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
fi
apt_install "${packages[@]}"
