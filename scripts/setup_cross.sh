#!/bin/bash
# Installs what `make test-compilers` needs: Clang, and on x86 GCC for ARM and an emulator.
set -euo pipefail
source "$(dirname "$0")/apt.sh"

packages=(clang)
if [ "$(uname -m)" = x86_64 ]; then
    packages+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
fi
apt_install "${packages[@]}"
