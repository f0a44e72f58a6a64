#!/bin/bash
# Makes .venv, which imports both gnuradio and this package. Quick when there is nothing to do.
# Arguments name extras of pyproject.toml to install too, such as test or lint.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/apt.sh

find_gnuradio_python() {
    local candidate
    for candidate in ${PYTHON:-} python3 /usr/bin/python3; do
        if "$candidate" -c 'from gnuradio import gr' 2>/dev/null; then
            "$candidate" -c 'import sys; print(sys._base_executable)'
            return
        fi
    done
    return 1
}

if [ ! -e .venv/constraints.txt ]; then
    find_gnuradio_python >/dev/null || apt_install gnuradio gir1.2-gtk-3.0
    python=$(find_gnuradio_python) || {
        echo "No interpreter can import gnuradio. Install GNU Radio 3.10, or name its Python with PYTHON=..." >&2
        exit 1
    }
    # Without Qt's SVG module, GNU Radio 3.10.12 logs a complaint whenever a flowgraph with a window starts.
    apt_install gcc libc6-dev git python3-dev python3-venv gir1.2-gtk-3.0 python3-pyqt5.qtsvg
    echo "Making .venv on $python"
    "$python" -m venv --system-site-packages .venv
    # GNU Radio is built against the system's NumPy, so pip must not replace it.
    "$python" -s -c 'import numpy; print(f"numpy=={numpy.__version__}")' >.venv/constraints.new
    mv .venv/constraints.new .venv/constraints.txt
fi

pip=(.venv/bin/pip install --quiet --disable-pip-version-check --constraint .venv/constraints.txt)

if ! cmp -s pyproject.toml .venv/installed.toml; then
    echo "Installing the Python libraries into .venv"
    "${pip[@]}" 'setuptools>=77.0.1' 'packaging>=24.2' 'Cython>=3.1'
    RELDEC_SKIP_KERNELS=1 "${pip[@]}" --no-build-isolation --editable .
    rm -f .venv/installed-*
    cp pyproject.toml .venv/installed.toml
fi

for extra in "$@"; do
    if [ ! -e ".venv/installed-$extra" ]; then
        echo "Installing the $extra tools into .venv"
        RELDEC_SKIP_KERNELS=1 "${pip[@]}" --no-build-isolation --editable ".[$extra]"
        touch ".venv/installed-$extra"
    fi
done

if [ ! -e .venv/built ] || [ -n "$(find setup.py reldec_sdr -newer .venv/built \
    \( -name setup.py -o -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]' \))" ]; then
    echo "Compiling the kernels; all of them take about two minutes on two cores"
    # A module that has moved would otherwise stay importable under its old name.
    find reldec_sdr -name '*.so' ! -name '_cyutility.*' \
        -exec sh -c 'for built; do [ -e "${built%%.*}.pyx" ] || rm "$built"; done' sh {} +
    .venv/bin/python setup.py --quiet build_ext --inplace
    touch .venv/built
fi
