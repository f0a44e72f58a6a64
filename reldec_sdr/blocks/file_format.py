"""The earlier home of `reldec_sdr.link.file_frames`, for scripts that import it from here."""

from reldec_sdr.link.file_frames import FileAssembler, FileSplitter, largest_file

__all__ = ["FileAssembler", "FileSplitter", "largest_file"]
