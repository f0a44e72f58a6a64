"""Samples in MATLAB's .mat files: which variable holds them, and which the rate and the frequency."""

import math
from collections.abc import Iterator

from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.storage.samples.matlab_variables import KIND, Variable, list_variables
from reldec_sdr.storage.samples.recording import Recording, Samples, joined
from reldec_sdr.storage.values.byte_source import ByteSource

# In lower case, and without underscores.
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "samplingfrequency", "basebandsamplerate")
_FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq")
_LEAST_HERTZ = 1000  # a smaller number is in another unit, or normalised
_MOST_LISTED = 10  # names in a message


def read_matlab_samples(source: ByteSource, name: str | None) -> Recording:
    if source.size is None:
        raise ValueError("a MATLAB file cannot be read from a pipe; name the file")
    variables = list_variables(source)
    chosen = _choose(variables, name)
    rate, said_of_rate = _hertz(variables, _RATE_NAMES, "sample rate")
    frequency, said_of_frequency = _hertz(variables, _FREQUENCY_NAMES, "centre frequency")
    inferred = (*said_of_rate, *said_of_frequency)
    return Recording(_pieces(chosen), math.prod(chosen.shape), rate, frequency, inferred)


def _holds_samples(variable: Variable) -> bool:
    return variable.is_complex and math.prod(variable.shape) == max(variable.shape, default=0) > 1


def _choose(variables: dict[str, Variable], name: str | None) -> Variable:
    fitting = [each for each, variable in variables.items() if _holds_samples(variable)]
    if name in fitting or (name is None and len(fitting) == 1):
        return variables[name or fitting[0]]
    if fitting:
        problem = "it has several complex vectors" if name is None else f"it has no complex vector {name}"
        raise ValueError(
            f"{problem}; choose with --samples-variable from {', '.join(fitting[:_MOST_LISTED])}"
        )
    found = [
        f"{each} ({'x'.join(map(str, variable.shape))} {'complex' if variable.is_complex else 'real'})"
        for each, variable in list(variables.items())[:_MOST_LISTED]
    ]
    only = f", only {', '.join(found)}" if found else ""
    raise ValueError(f"it has no complex vector{only}; save one, such as x(:) or complex(i, q)")


def _hertz(
    variables: dict[str, Variable], names: tuple[str, ...], what: str
) -> tuple[float | None, list[str]]:
    """The value of the variables with these names, if they agree, and what to tell of it."""
    found: dict[float, str] = {}
    for name, variable in variables.items():
        is_scalar = math.prod(variable.shape) == 1 and not variable.is_complex
        if is_scalar and name.rpartition(".")[2].replace("_", "").lower() in names:
            with damage_reported(KIND):
                value = float(next(variable.read())[0][0])
            if _LEAST_HERTZ <= value < math.inf:
                found[value] = name
    if len(found) > 1:
        return None, [f"{' and '.join(found.values())} differ, so the {what} is not known"]
    for value, name in found.items():
        return value, [f"the {what} is {value:,.0f} Hz, from the variable {name}"]
    return None, []


def _pieces(variable: Variable) -> Iterator[Samples]:
    parts = variable.read()
    while True:
        with damage_reported(KIND):
            pair = next(parts, None)
        if pair is None:
            return
        yield joined(pair[0], pair[1], variable.part)
