#!/bin/bash
# Installs the last commit three ways, in clean environments outside the checkout, and uses each:
#   a wheel built from the sdist, beside GNU Radio and the system's NumPy;
#   the same wheel with NumPy 2 and no GNU Radio;
#   pip install git+file://..., with the lowest Python and libraries allowed (check_lowest.sh).
# Run it as `make test-install`, which sets up what it needs.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'wait; rm -rf "$scratch"' EXIT
unset PYTHONPATH
export PYTHONNOUSERSITE=1 PIP_DISABLE_PIP_VERSION_CHECK=1
export RELDEC_EXTRA_FLAGS=-O0 # quicker to compile; `make test` tries the fully optimised build
cd "$scratch"

# A clone has no build products or untracked files that could hide a gap in the packages.
git clone --quiet "$checkout" source

# install NAME VENV_OPTION PIP_ARGUMENT...
install() {
    "$python" -m venv ${2:+"$2"} "$1"
    "$1/bin/pip" install --quiet --no-compile "${@:3}"
}

# use NAME OPTION...
use() {
    mkdir "$1/work"
    (cd "$1/work" && ../bin/python "$checkout/scripts/check_installed.py" "$scratch/source" "${@:2}")
}

from_wheel() {
    python=$("$checkout/.venv/bin/python" -c 'import sys; print(sys._base_executable)')
    # With neither --sdist nor --wheel, build makes the sdist and then the wheel from it.
    "$checkout/.venv/bin/python" -m build --outdir dist source >build.log 2>&1 || {
        cat build.log
        return 1
    }
    install numpy2 "" 'numpy>=2' dist/*.whl
    use numpy2 --numpy 2.
    install gnuradio --system-site-packages --constraint "$checkout/.venv/constraints.txt" dist/*.whl
    use gnuradio --gnuradio
}

# These tests lean most on the libraries. `make test-lowest` runs all.
from_git() {
    "$checkout/scripts/check_lowest.sh" tests/codes/test_code.py tests/codes/files/test_formats.py \
        tests/decoding/test_input.py tests/storage/test_sigmf.py tests/simulation/test_plotting.py \
        tests/dvb/test_dvbs2_receiver.py::test_modes_may_change_with_each_frame_among_dummy_frames \
        tests/simulation/test_cluster.py::test_a_cluster_gives_the_counts_of_one_thread \
        tests/simulation/test_cluster.py::test_a_cluster_that_is_slow_to_get_ready_is_waited_for
}

from_git &
git_job=$!
from_wheel
wait "$git_job"
echo "The sdist, its wheel and an installation from Git all work (${SECONDS} s)."
