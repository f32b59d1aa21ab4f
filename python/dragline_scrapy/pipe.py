"""The pipe to the job's Node process: one JSON object a line. `crawler/python/messages.ts` has the shapes."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import signal
import sys
import threading
from typing import Any, Callable

Message = dict[str, Any]

_PR_SET_PDEATHSIG = 1
_DEBUG_LINES_AT_ONCE = 200


def _die_with_parent() -> None:
    """The reading thread sees Node's end too, but not while a C function, such as a pattern, holds the interpreter."""
    if sys.platform == "linux":
        with contextlib.suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


class Pipe:
    """Writes block while Node does not read, which is how a slow store holds the crawl back."""

    def __init__(self, descriptor: int) -> None:
        _die_with_parent()
        os.set_blocking(descriptor, True)
        os.set_inheritable(descriptor, False)
        self._descriptor = descriptor
        self._reader = os.fdopen(descriptor, "rb", closefd=False)
        self._lock = threading.RLock()
        self._logs: list[tuple[str, str, str]] = []

    def send(self, message: Message) -> None:
        with self._lock:
            if self._logs:
                message["logs"], self._logs = self._logs, []
            data = memoryview((json.dumps(message, separators=(",", ":")) + "\n").encode())
            try:
                while data:
                    data = data[os.write(self._descriptor, data) :]
            except OSError:
                os._exit(1)

    def log(self, level: str, logger: str, text: str) -> None:
        """Debug lines wait for the next message. Others go at once, since the process may be about to hang."""
        with self._lock:
            self._logs.append((level, logger, text))
            if level != "DEBUG" or len(self._logs) >= _DEBUG_LINES_AT_ONCE:
                self.send({})

    def receive(self) -> Message:
        """Ends the process when Node has gone: nothing that it did from then on could be stored."""
        try:
            message: Message = json.loads(self._reader.readline())
        except (OSError, ValueError):
            os._exit(1)
        return message

    def listen(self, deliver: Callable[[Message], object]) -> None:
        def read() -> None:
            while True:
                message = self.receive()
                # The event loop is closed before the process ends.
                with contextlib.suppress(RuntimeError):
                    deliver(message)

        threading.Thread(target=read, name="dragline", daemon=True).start()


class LogHandler(logging.Handler):
    def __init__(self, pipe: Pipe) -> None:
        super().__init__(logging.INFO)
        self._pipe = pipe
        self._process = os.getpid()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = self.format(record)
            if os.getpid() == self._process:
                self._pipe.log(level_name(record.levelno), record.name, text)
            else:
                # A forked process would write into the middle of a message.
                os.write(2, f"{text}\n".encode(errors="replace"))
        except Exception:
            self.handleError(record)


def level_name(level: int) -> str:
    """The nearest of the five standard levels that is not above this one."""
    return str(logging.getLevelName(min(max(level // 10, 1), 5) * 10))
