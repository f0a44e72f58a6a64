#!/bin/bash
# Installs the last commit with `pip install git+file://...` on the lowest Python, build tools and libraries that
# pyproject.toml allows, uses it, and runs the tests that need no GNU Radio. Arguments go to pytest instead of `tests`.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH CI # with CI set, the tests insist on GNU Radio
export PYTHONNOUSERSITE=1 PIP_DISABLE_PIP_VERSION_CHECK=1
cd "$scratch"
git clone --quiet "$checkout" source
[ ! -d "$checkout/../shared" ] || ln -s "$checkout/../shared" shared

lowest_python=$(sed -n 's/^requires-python = ">=\(.*\)"/\1/p' source/pyproject.toml)

find_python() {
    local candidate
    for candidate in "${LOWEST_PYTHON:-python$lowest_python}" \
        "${PYENV_ROOT:-$HOME/.pyenv}/versions/$lowest_python".*/bin/python; do
        if [[ $("$candidate" --version 2>/dev/null) == "Python $lowest_python."* ]]; then
            echo "$candidate"
            return
        fi
    done
    echo "Found no Python $lowest_python. Install it with pyenv, uv or conda, and name it with LOWEST_PYTHON=..." >&2
    return 1
}

python=$(find_python)
"$python" -m venv lowest
# Each "name[extra]>=version" becomes name==version, so a bound has to be a release that exists.
grep -oE '"[A-Za-z][^"]*>=[^"]*"' source/pyproject.toml | sed -E 's/"//g; s/\[.*\]//; s/>=/==/' | sort -u >lowest.txt
pip=(lowest/bin/pip install --quiet --no-compile --constraint lowest.txt)
"${pip[@]}" setuptools Cython 'dask[distributed]' pytest pytest-timeout hypothesis
"${pip[@]}" --no-build-isolation "git+file://$scratch/source"

mkdir work
(cd work && ../lowest/bin/python "$checkout/scripts/check_installed.py" "$scratch/source" \
    --import-all --numpy "$(sed -n 's/^numpy==//p' ../lowest.txt)")

# Some tests read the sources and the manual, so they run in the clone, with the installed kernels.
(cd lowest/lib/python*/site-packages && find reldec_sdr -name '*.so' -exec cp {} "$scratch/source/{}" \;)
cd source
../lowest/bin/python -m pytest -q --disable-warnings --ignore tests/kernels/test_harness.py "${@:-tests}"
echo "Python $lowest_python works with $(xargs <../lowest.txt) (${SECONDS} s)."
