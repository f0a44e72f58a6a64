"""The system's real Soapy modules for HackRF and RTL-SDR, over usb_radios.c in place of their libraries."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

TRANSFER_SAMPLES = 2**17  # what either radio moves at a time
_MODULES = {"hackrf": "libHackRFSupport.so", "rtlsdr": "librtlsdrSupport.so"}
_RECEIVED_RMS = 30  # of 127, which leaves room for the peaks of noise


def environment(home, driver):
    """The variables under which a new process finds this driver alone, and no real radio."""
    folder = home / f"soapy-{driver}"
    if not folder.exists():
        _build(folder, driver)
    return {
        "SOAPY_SDR_ROOT": str(folder / "empty"),  # other modules would search USB and the network
        "SOAPY_SDR_PLUGIN_PATH": str(folder / "modules"),
        "LD_LIBRARY_PATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")])),
    }


def _build(folder, driver):
    module = next(Path("/usr").glob(f"lib*/*/SoapySDR/modules*/{_MODULES[driver]}"), None)
    if not module:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"soapysdr-module-{driver} is not installed")
    library = re.search(rf"lib{driver}\.so\.\d+".encode(), module.read_bytes())[0].decode()
    # Under another name until it is whole: without the stand-in, the module would load the real library.
    draft = folder.with_suffix(".draft")
    for name in ("empty", "modules"):
        (draft / name).mkdir(parents=True, exist_ok=True)
    flags = ["-shared", "-fPIC", "-pthread", "-Wall", "-Werror"]
    subprocess.run(["gcc", *flags, Path(__file__).with_suffix(".c"), "-o", draft / library], check=True)
    (draft / "modules" / module.name).symlink_to(module)
    draft.rename(folder)


def put_on_air(folder, samples):
    """What a receiver in this folder will hear."""
    values = samples.astype(np.complex64).view(np.float32) * (_RECEIVED_RMS / np.std(samples))
    np.clip(np.rint(values), -127, 127).astype(np.int8).tofile(folder / "air")


def sent(folder):
    """What a transmitter sent, but for whole transfers of silence, which it sends whenever it must wait."""
    transfers = np.fromfile(folder / "air", np.int8).reshape(-1, 2 * TRANSFER_SAMPLES)
    return (transfers[transfers.any(axis=1)].ravel() / np.float32(127)).view(np.complex64)


def settings(folder):
    """The last value of each that reached the radio. They are then forgotten."""
    lines = (folder / "settings").read_text().splitlines()
    (folder / "settings").unlink()
    return {name: float(value) for name, value in map(str.split, lines)}
