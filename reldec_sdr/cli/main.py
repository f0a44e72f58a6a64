"""Entry point: finds the subcommands, runs one, and turns its errors into a single line."""

import argparse
import gc
import importlib.util
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, NoReturn

from reldec_sdr.cli import commands
from reldec_sdr.cli.signals import signals_interrupt
from reldec_sdr.cli.streams.early_pipe import pipe_taken_early
from reldec_sdr.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **options: Any) -> None:
        # Abbreviated flags would break as soon as a new flag shared their prefix.
        options["allow_abbrev"] = False
        super().__init__(*args, **options)
        # Lets "--ebn0 -1,0,1" through as a value rather than a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _modules_for(first_word: str) -> list[str]:
    """Only the command that runs is loaded; all are for the help, or a word that names no module."""
    if first_word == "--version":
        return []
    name = first_word.replace("-", "_")
    if re.fullmatch("[a-z]+(-[a-z]+)*", first_word) and importlib.util.find_spec(
        f"{commands.__name__}.{name}"
    ):
        return [name]
    import pkgutil

    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


def _build_parser(first_word: str = "") -> argparse.ArgumentParser:
    parser = _Parser(prog="reldec", description="LDPC coding for software-defined radio.")
    parser.add_argument("--version", action="version", version=f"reldec {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _modules_for(first_word):
        importlib.import_module(f"{commands.__name__}.{name}").register(subparsers)
    return parser


@contextmanager
def _loading_for_good() -> Iterator[None]:
    """Modules last as long as the process, and searching them for garbage costs a quarter of its start."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _say(text: str) -> None:
    with suppress(OSError):  # After a hang-up there is no terminal, but there may be frames to write.
        print(f"reldec: {text}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say(f"warning: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else list(argv)
    try:
        with signals_interrupt(), pipe_taken_early(words):
            with _loading_for_good() if argv is None else nullcontext():
                arguments = _build_parser(words[0] if words else "").parse_args(words)
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return arguments.run(arguments) or 0
    except BrokenPipeError:
        # The reader, such as head, has left; keep Python from failing again as it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say(f"error: {' '.join(str(error).split()) or type(error).__name__}")
        return 1
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
