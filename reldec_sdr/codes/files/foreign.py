"""Names the files that people mistake for a matrix file, so that a refusal says what to do instead."""

import re

_RESAVE = "save it again with save('-v7', ...)"
_UNPACK = "unpack it, and give the matrix file inside"
_BINARY = {
    rb"MATLAB 7\.": f"a MATLAB 7.3 (HDF5) file; {_RESAVE}",
    rb"\x89HDF": f"an HDF5 file; in MATLAB or Octave, {_RESAVE}",
    rb"Octave-1-": f"in Octave's own binary format; {_RESAVE}",
    rb"\x80G\0\0": "one of Neal's generator files; give the .pchk file",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c\]}(]": "a pickle, which is never loaded; save H with numpy.save",
    rb"%PDF-\d": "a PDF document; copy the table into a text file",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture, not the numbers of a matrix",
    rb"\xd0\xcf\x11\xe0": "an Excel or Word file; save the table as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": f"a 7-Zip, RAR or Zstandard archive; {_UNPACK}",
    rb".{257}ustar[\0 ]": f"a tar archive; {_UNPACK}",
}
_NR_ROW = rb"[,;]\d+([,;]\d+){8}\n"
_TEXT = {
    rb"\Aversion https://git-lfs": "a Git LFS pointer, not the file itself; fetch that with git lfs pull",
    rb"(?i)\A\s*<(!doctype html|html)": "a web page; download the raw file instead",
    rb"\A\s*<\?xml": "an XML document; save the matrix as text",
    rb"\A\s*\{\s*\"": "a JSON object; save its matrix alone, as a list of rows",
    rb"(?m)^[ \t]*(transmitted_bits [\d ]+|dense|sparse)[ \t]*$": (
        "a protograph, which counts edges but has no shifts; "
        "make a code from it with `reldec make --protograph FILE --lifting Z`"
    ),
    rb"(?i)set index|\n\d+" + _NR_ROW + _NR_ROW: (
        "a 5G base graph, with shifts for all eight sets of lifting sizes; these codes are built in, "
        "under names such as nr-bg1-z384 and nr-bg2-z10"
    ),
    rb"\breldec-results-\d": "a file of simulation results; `reldec plot` draws it",
    rb"\Aoptions:\s+parameters:": "a GNU Radio flowgraph",
    rb"\A\s*\d+ *\n[\d \t]+\n[ \t]*0?\.\d+([ \t]+0?\.\d+)*\s*\Z": (
        "a degree distribution, which the PEG program takes as its input; give the matrix that it writes"
    ),
}


def refuse_binary(data: bytes) -> None:
    for mark, description in _BINARY.items():
        if re.match(mark, data[:1024], re.DOTALL):
            raise ValueError(f"it is {description}")


def refuse_text(head: bytes) -> None:
    """For a text that could not be read: a title or comment of a good file may look like these marks."""
    for mark, description in _TEXT.items():
        if re.search(mark, head):
            raise ValueError(f"it is {description}")
