"""Where every command writes, and what is left there if it fails.

| The output                       | Its bytes are under its name                                  |
|----------------------------------|---------------------------------------------------------------|
| A pipe or a device               | At once                                                       |
| udp://HOST:PORT                  | At once; from a recording, at the time that they have in it   |
| A file, while the input is live  | At once; over an existing file, from the first sound ones on  |
| A file, from what can be re-read | When the command has succeeded                                |
"""

import argparse
import os
import re
import select
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, BinaryIO

from reldec_sdr.atomic import Draft, descriptor_named, holds_data, is_stream, open_stream, require_writable
from reldec_sdr.cli.streams.datagrams import DatagramSender, Span
from reldec_sdr.cli.streams.inputs import PIPE, files_read, is_live

_STDOUT = 1  # its descriptor
_URL = re.compile(r"([a-z][a-z0-9]+)://", re.IGNORECASE)
_BARE_ADDRESS = re.compile(r"(localhost|\d+(\.\d+){3}):\d+")


class Output:
    """A file, a pipe, a device or a UDP address, from `Outputs.add`. No file opens before the first bytes.

    Attributes:
        is_stream: it is not a file, so what is written cannot be taken back.
        replaces: a file with something in it is still under this name.
        is_sound: what is being written is worth more than that file. Clear it while that is in doubt.
        is_paced: it sends a recording at its own rate, for which `write` needs each `span`.
    """

    def __init__(
        self, name: str, is_live: bool, keeps_part: bool, sender: DatagramSender | None = None
    ) -> None:
        self.name, self.path = name, Path("/dev/stdout" if name == PIPE else name)
        self.is_stream = sender is not None or is_stream(self.path)
        self.replaces, self.is_sound = sender is None and holds_data(self.path), True
        self._sender, self.is_paced = sender, sender is not None and not is_live
        self.is_stdout = descriptor_named(self.path) == _STDOUT
        self._is_live, self._keeps_part = is_live, keeps_part or is_live
        self._stdout: Any = sys.stdout if name == PIPE else None
        self._draft: Draft | None = None
        self._file: BinaryIO | None = None
        self._position, self._is_saved = 0, False

    def __str__(self) -> str:
        return "the pipe" if self.name == PIPE else self.name

    @property
    def is_terminal(self) -> bool:
        return self.is_stdout and (self._stdout.isatty() if self._stdout else os.isatty(_STDOUT))

    @property
    def kept(self) -> int:
        """The bytes that stay, whatever happens next."""
        if self._sender is not None:
            return self._sender.sent
        return self._position if self._draft is None or self._draft.is_published else 0

    def write(self, content: bytes | memoryview, unit: int = 1, span: Span | None = None) -> None:
        """All of `content`; or an OSError, after as many whole units of bytes as a file has room for.

        A datagram holds whole units. `span` is where `content` lies in the input, in seconds.
        """
        if not len(content):
            return
        if self._sender is not None:
            with self._errors_named():
                self._sender.send(bytes(content), unit, span)
            self._position += len(content)
            return
        start, view = self._position, memoryview(content)
        with self._errors_named():
            file = self._open()
            try:
                while view:
                    if (count := file.write(view)) is None:  # a full pipe that was opened not to block
                        select.select([], [file], [])
                    view, self._position = view[count or 0 :], self._position + (count or 0)
                file.flush()
            except OSError:
                if self._draft is not None:
                    self.truncate(self.seek(self._position - (self._position - start) % unit))
                raise
            finally:
                self._publish_early(is_whole=not view)

    def save(self, saver: Callable[[Path], object], suffix: str | None = None) -> None:
        """Has one of the library's atomic writers make the whole file, at the path that it is given.

        For a writer that goes by the name's suffix, `suffix` stands in if a stream has none.
        """
        if suffix is None or not self.is_stream:
            saver(self.path)
            self._is_saved = True
            return
        with tempfile.TemporaryDirectory() as folder:
            saver(path := Path(folder, self.name_with(suffix).name))
            self.write(path.read_bytes())

    def name_with(self, suffix: str) -> Path:
        """Its path, with this suffix if it is a stream without one."""
        return self.path.with_suffix(suffix) if self.is_stream and not self.path.suffix else self.path

    def flush(self) -> None:
        """Nothing is ever held back."""

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> int:
        self._position = self._open().seek(position)
        return self._position

    def truncate(self, size: int) -> None:
        self._open().truncate(size)

    def sync(self) -> None:
        if self._sender is not None:
            with self._errors_named():
                self._sender.finish()
        elif not self._is_saved:
            with self._errors_named():
                self._open()
                if self._draft is not None:
                    self._draft.sync()

    def publish(self) -> None:
        if self._draft is not None:
            self._draft.publish()
            self.replaces = False

    def close(self) -> None:
        if self._sender is not None:
            self._sender.close()
        elif self._draft is not None:
            self._draft.close()
        elif self._file is not None and self._stdout is None:
            self._file.close()
        elif self._file is None and not self._is_saved and self.path.is_fifo():
            with suppress(OSError):  # Its reader, if there is one, would wait for ever.
                os.close(os.open(self.path, os.O_WRONLY | os.O_NONBLOCK))

    def _open(self) -> BinaryIO:
        if self._file is not None:
            return self._file
        if self._stdout is not None:
            # Bytes left in a buffer would block, or fail again, as Python exits.
            file = getattr(self._stdout.buffer, "raw", self._stdout.buffer)
        elif self.is_stream:
            file = open_stream(self.path, buffering=0)
        else:
            self._draft = Draft(self.path, buffering=0)
            file = self._draft.file
        self._file = file
        return file

    def _publish_early(self, is_whole: bool) -> None:
        if self.replaces:
            if self._is_live and self.is_sound and is_whole:
                self.publish()
        elif self._keeps_part and self._position:
            self.publish()

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if isinstance(error, BrokenPipeError) or not error.strerror:
                raise
            where = f"more to {self}" if self.kept else str(self)
            raise OSError(f"cannot write {where}: {error.strerror}") from error


class Outputs:
    """The outputs of one command. If its block ends without an error, they are finished together.

    With `keeps_part`, a new file grows under its own name even if the input can be read again.
    """

    def __init__(self, arguments: argparse.Namespace, keeps_part: bool = False) -> None:
        source = getattr(arguments, "input", None)
        self._is_live, self._keeps_part = source is not None and is_live(source), keeps_part
        self._force = arguments.force or getattr(arguments, "resume", False)
        self._inputs, self._closing = files_read(arguments), ExitStack()
        self._outputs: list[Output] = []
        self._addresses: list[object] = []
        self._is_finished = False

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with self._closing:
            if kind is None:
                self.finish()

    def __iter__(self) -> Iterator[Output]:
        return iter(self._outputs)

    def add(
        self, name: str | Path, remedy: str = "pass --force to replace it", units_per_datagram: int = 0
    ) -> Output:
        """Refuses now, before any work, an output that cannot be written or would destroy something.

        With `units_per_datagram`, it may be udp://HOST:PORT.
        """
        sender = self._sender_for(str(name), units_per_datagram)
        output = Output(str(name), self._is_live, self._keeps_part, sender)
        if sender is not None:
            self._closing.callback(output.close)
            if sender.address in self._addresses:
                raise ValueError(f"two outputs go to {name}; they must all differ, so give each its own port")
            self._addresses.append(sender.address)
            self._outputs.append(output)
            return output
        if output.path.exists() and any(os.path.samestat(output.path.stat(), each) for each in self._inputs):
            raise ValueError(
                f"{output.path} is also an input; inputs and outputs must all differ, even with --force"
            )
        if any(_are_one(output.path, other.path) for other in self._outputs):
            raise ValueError(
                f"two outputs name the same file, {output.path}; they must all differ, "
                "so give each a file of its own"
            )
        require_writable(output.path, self._force, remedy)
        self._closing.callback(output.close)
        if output.is_stdout:  # What the command prints must not get into the data.
            self._closing.enter_context(redirect_stdout(sys.stderr))
        self._outputs.append(output)
        return output

    def _sender_for(self, name: str, units_per_datagram: int) -> DatagramSender | None:
        if not (url := _URL.match(name)):
            if units_per_datagram and _BARE_ADDRESS.fullmatch(name):
                warnings.warn(
                    f"{name} is taken as a file's name; to send there, give udp://{name}", stacklevel=1
                )
            return None
        if units_per_datagram and url[1].lower() == "udp":
            return DatagramSender(name, units_per_datagram, self._is_live)
        choices = "a file, a pipe or udp://HOST:PORT" if units_per_datagram else "a file or a pipe"
        raise ValueError(f"cannot send to {name}; this output must be {choices}")

    def finish(self, skips_empty: bool = False) -> None:
        """No file is replaced until all are safely on the disk."""
        if not self._is_finished:
            outputs = [output for output in self._outputs if output.tell() or not skips_empty]
            for output in outputs:
                output.sync()
            for output in outputs:
                output.publish()
            self._is_finished = True

    def keep_new_files(self) -> None:
        """For a command that fails, though what it wrote may be of use."""
        for output in self._outputs:
            if not output.replaces:
                output.publish()


def _are_one(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second) and not first.samefile(os.devnull)
    return os.path.realpath(first) == os.path.realpath(second)
