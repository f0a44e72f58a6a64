"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

_MOST_LINKS = 40  # symbolic links in a row, as the kernel allows


def descriptor_named(path: PathLike) -> int | None:
    """The open file of this process that a name such as /dev/stdout or /dev/fd/63 stands for."""
    link, descriptors = Path(path).absolute(), os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) == descriptors:
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / os.readlink(link)
    return None


def is_stream(path: PathLike) -> bool:
    """Whether this is a pipe, a device or an open descriptor: written to, and never replaced."""
    target = Path(path)
    if descriptor_named(target) is not None:
        return True
    return target.exists() and not target.is_file() and not target.is_dir()


def open_stream(path: PathLike, buffering: int = -1) -> BinaryIO:
    """Opening /dev/stdout by its name would empty a file that the shell appends to."""
    descriptor = descriptor_named(path)
    return open(path if descriptor is None else os.dup(descriptor), "wb", buffering)


def holds_data(path: PathLike) -> bool:
    """Whether writing `path` would destroy something."""
    return not is_stream(path) and os.path.isfile(path) and os.path.getsize(path) > 0


def require_writable(path: PathLike, overwrite: bool, remedy: str = "pass --force to replace it") -> None:
    """Raise ValueError now if writing `path` later would fail or destroy a file unasked."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder, not a file")
    if is_stream(target):
        return
    if holds_data(target) and not overwrite:
        raise ValueError(f"{target} already exists; {remedy}")
    folder = Path(os.path.realpath(target)).parent if target.is_symlink() else target.parent
    if not folder.is_dir():
        raise ValueError(f"cannot write {target}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"cannot write {target}: no permission to write in {folder}")


class Draft:
    """A hidden file beside `path`, with the permissions of the file there. Closing deletes it.

    `publish` gives it that file's name instead, after which it can still be written.
    """

    def __init__(self, path: PathLike, buffering: int = -1) -> None:
        self._target = Path(os.path.realpath(path))
        self._hidden = self._target.with_name(f".{self._target.name[:50]}.{secrets.token_hex(4)}.tmp")
        self.is_published = False
        old = self._target.stat() if self._target.exists() else None
        mode = 0o666 if old is None else 0o600
        descriptor = os.open(self._hidden, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        self.file: BinaryIO = open(descriptor, "wb", buffering)  # noqa: SIM115
        if old is not None:
            # Only root may give a file away, and some file systems have no permissions.
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):
                    os.fchown(descriptor, owner, group)
            with suppress(OSError):
                os.fchmod(descriptor, stat.S_IMODE(old.st_mode))

    def sync(self) -> None:
        """Wait for the disk. Some file systems say only now that they are full."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def publish(self) -> None:
        if not self.is_published:
            os.replace(self._hidden, self._target)
            self.is_published = True

    def close(self) -> None:
        self._hidden.unlink(missing_ok=True)
        self.file.close()


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path`, and takes its permissions, if the block ends well."""
    if is_stream(path):
        with open_stream(path) as stream:
            yield stream
        return
    with closing(Draft(path)) as draft:
        yield draft.file
        draft.sync()
        draft.publish()
