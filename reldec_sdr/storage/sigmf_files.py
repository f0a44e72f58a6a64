"""Finding the metadata and the dataset of a SigMF recording: side by side, in an archive, or converted."""

import json
import tarfile
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from reldec_sdr.codes.files.content import decode_text

META, DATA = ".sigmf-meta", ".sigmf-data"
EXTENSION = "reldec"  # the namespace of our own global fields, which hold a link's settings
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_MAX_METADATA_BYTES = 2**28


class Parts(NamedTuple):
    metadata: dict[str, Any]
    dataset: IO[bytes]
    size: int  # of the dataset, in bytes
    notes: tuple[str, ...] = ()


def sibling(path: Path, suffix: str) -> Path:
    """The recording's file with this suffix. Any other dot is part of its name, as in take_433.92MHz."""
    stem = path.stem if path.suffix in (META, DATA, ".sigmf", ".sigmf-collection") else path.name
    return path.with_name(stem + suffix)


def names_a_recording(path: Path) -> bool:
    return path.name.lower().endswith((META, DATA, *_ARCHIVES))


def files_of_recording(path: Path) -> list[Path]:
    """Those that reading `path` as a recording may open."""
    if not path.name:
        return []
    files = [sibling(path, suffix) for suffix in (META, DATA, ".sigmf")]
    if files[0].is_file():
        with suppress(OSError, ValueError), open(files[0], "rb") as file:
            if name := _parse(file, files[0].stat().st_size)["global"].get("core:dataset"):
                files.append(path.parent / str(name))
    return files


def open_parts(path: Path, files: ExitStack) -> Parts:
    """What it opens is left on `files`."""
    if path.name.lower().endswith(_ARCHIVES) and path.is_file():
        return _open_archive(path, files)
    if (meta := sibling(path, META)).is_file():
        with open(meta, "rb") as file:
            metadata = _parse(file, meta.stat().st_size)
        name = metadata["global"].get("core:dataset")
        return _with_dataset(metadata, meta.parent / str(name) if name else sibling(path, DATA), files)
    if (archive := sibling(path, ".sigmf")).is_file():
        return _open_archive(archive, files)
    if not path.is_file():
        raise ValueError("it is not a file" if path.exists() else "there is no such file")
    if path.suffix == DATA:
        raise ValueError(f"its {META} file is missing")
    if path.suffix == ".sigmf-collection":
        raise ValueError("it is a collection; name one of its recordings")
    return _convert(path, files)


def _parse(file: IO[bytes], size: int) -> dict[str, Any]:
    if size > _MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is over the limit of {_MAX_METADATA_BYTES} bytes")
    try:
        metadata = json.loads(decode_text(file.read(size)))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its metadata is not JSON: {error}") from error
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('its metadata has no "global" object')
    return metadata


def _with_dataset(metadata: dict[str, Any], path: Path, files: ExitStack) -> Parts:
    if not path.is_file():
        raise ValueError(f"its {DATA if path.suffix == DATA else path.name} file is missing")
    return Parts(metadata, files.enter_context(path.open("rb")), path.stat().st_size)


def _open_archive(path: Path, files: ExitStack) -> Parts:
    extract: Any
    if path.suffix.lower() == ".zip":
        zipped = files.enter_context(zipfile.ZipFile(path))
        sizes, extract = {each.filename: each.file_size for each in zipped.infolist()}, zipped.open
    elif tarfile.is_tarfile(path):
        tar = files.enter_context(tarfile.open(path))  # noqa: SIM115
        sizes, extract = {each.name: each.size for each in tar if each.isfile()}, tar.extractfile
    else:
        raise ValueError("it is not a tar archive")
    # macOS puts a file of attributes, ._NAME, beside each.
    names = [name for name in sizes if name.endswith(META) and not Path(name).name.startswith("._")]
    if not names:
        raise ValueError(f"the archive holds no {META} file")
    meta = names[-1]
    metadata = _parse(files.enter_context(extract(meta)), sizes[meta])
    folder, slash, _ = meta.rpartition("/")
    choices = f"{folder}{slash}{metadata['global'].get('core:dataset')}", meta.removesuffix(META) + DATA
    if (data := next((name for name in choices if name in sizes), None)) is None:
        raise ValueError(f"its {DATA} file is missing")
    notes = (f"it holds {len(names)} recordings, and only {meta} is read",) if len(names) > 1 else ()
    return Parts(metadata, files.enter_context(extract(data)), sizes[data], notes)


def _convert(path: Path, files: ExitStack) -> Parts:
    """Newer releases of the sigmf package can describe some other formats, such as WAV and BLUE."""
    from sigmf import sigmffile

    try:
        recording = sigmffile.fromfile(str(path), skip_checksum=True)
    except Exception as error:  # The package raises many kinds.
        raise ValueError(
            f"it has no {sibling(path, META).name}, and is of no other known format; "
            "read raw samples with a File Source"
        ) from error
    metadata = {"global": dict(recording.get_global_info()), "captures": recording.get_captures()}
    metadata["global"].pop("core:sha512", None)  # just computed from this very file
    return _with_dataset(metadata, Path(recording.data_file or path), files)
