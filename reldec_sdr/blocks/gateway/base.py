"""What every block needs to be safe in GNU Radio's Python gateway."""

import ctypes
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import DTypeLike, NDArray

from reldec_sdr.arguments import require_choice
from reldec_sdr.blocks.gateway import shortcuts

WORK_DONE = -1

_SOFT_BIT_TYPES = {"float": np.float32, "int8": np.int8}

Buffers = Sequence[NDArray[Any]]

# A flowgraph holds only a borrowed pointer to a Python block, and crashes if the block is collected.
_connected: set["Block"] = set()


def signature(types: Sequence[DTypeLike], required: int | None = None) -> Any:
    """Stream ports of these types, of which the first `required` (by default all) must be connected."""
    return gr.py_io_signature(len(types) if required is None else required, len(types), types)


def soft_bit_type(input_type: str) -> DTypeLike:
    return _SOFT_BIT_TYPES[require_choice("input_type", input_type, _SOFT_BIT_TYPES)]


class Logger:
    """Writes to GNU Radio's log in a block's name."""

    def __init__(self, gateway: Any) -> None:
        # A block has no logger of its own before GNU Radio 3.10.5.
        self._logger = getattr(gateway, "logger", None) or gr.logger(gateway.name())

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._logger, name)
        if name not in ("trace", "debug", "info", "notice", "warn", "error", "crit"):
            return method
        # The binding raises on a file name that is not UTF-8, and in a block's thread that hangs the graph.
        return lambda message: method(message.encode(errors="backslashreplace").decode())


class Block(gr.basic_block):
    """A block that outlives its flowgraph, ends the graph on an error, and survives a bad message.

    Attributes:
        error: the exception that ended the stream, or None.
    """

    def __init__(self, inputs: Any = None, outputs: Any = None) -> None:
        gr.basic_block.__init__(self, type(self).__name__, inputs, outputs)
        self.logger = Logger(self.gateway)
        self.error: Exception | None = None
        self._thread_state: tuple[int, int] | None = None
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def to_basic_block(self) -> Any:
        _connected.add(self)
        return super().to_basic_block()

    def release(self) -> None:
        """Let the block and its buffers be freed. Its flowgraph must have ended, and never run again."""
        _connected.discard(self)

    def stream(self, inputs: Buffers, outputs: Buffers) -> int:
        """Consume input and return the number of items written, as `general_work` does."""
        raise NotImplementedError

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        try:
            return self.stream(inputs, outputs)
        except Exception as error:  # Left to GNU Radio, it would be logged and wait() would hang.
            self.fail(error)
            return WORK_DONE

    def fail(self, error: Exception) -> None:
        """Log and keep the error that ends the stream."""
        self.error = error
        self.logger.error(f"stopping: {_describe(error)}")

    def start(self) -> bool:
        # Without a hold on it, each call from the scheduler maps and unmaps a new Python thread state.
        if self._thread_state is None and shortcuts.are_allowed():
            self._thread_state = (threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure())
        return True

    def stop(self) -> bool:
        if self._thread_state is not None and self._thread_state[0] == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(self._thread_state[1])
            self._thread_state = None
        return True

    def add_message_input(self, port: str, handler: Callable[[Any], None]) -> None:
        """Call `handler` with each message. One that it raises on is logged and ignored."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except Exception as error:  # It would end the block's thread.
                self.logger.error(f"ignored a message on port {port}: {_describe(error)}")

        self.message_port_register_in(pmt.intern(port))
        self._handlers[port] = guarded
        self._set_handler(port, guarded)
        self._set_handler("system", self._finish_messages)

    def _set_handler(self, port: str, handler: Callable[[Any], None]) -> None:
        # The gateway finds a handler by looking its name up on the block.
        setattr(self, f"_handle_{port}", handler)
        self.set_msg_handler_pybind(pmt.intern(port), f"_handle_{port}")

    def _finish_messages(self, notice: Any) -> None:
        # The notice that a sender has ended can overtake its last messages.
        for port, handler in self._handlers.items():
            for _ in range(self.nmsgs(pmt.intern(port))):
                handler(self.delete_head_nowait(pmt.intern(port)))
        self.system_handler(notice)

    def add_message_output(self, port: str) -> "MessageOutput":
        return MessageOutput(self.gateway, port)


class MessageOutput:
    """A port that publishes messages."""

    def __init__(self, gateway: Any, port: str) -> None:
        self._gateway, self._port = gateway, pmt.intern(port)
        gateway.message_port_register_out(self._port)

    @property
    def is_connected(self) -> bool:
        return not pmt.is_null(self._gateway.message_subscribers(self._port))

    def publish(self, message: Any) -> None:
        self._gateway.message_port_pub(self._port, message)


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: {error}"
