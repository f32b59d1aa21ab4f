"""Sends finished pages to Node in batches, each with the state, the cookies and the stats that go with them."""

from __future__ import annotations

import datetime
import math
import time
from typing import Any, Callable, NamedTuple

from twisted.internet.defer import Deferred

from .cookies import Cookies
from .memory import Attributes, State
from .pipe import Message, Pipe

_BATCH_SECONDS = 0.1
_STATS_SECONDS = 0.5
_BATCH_SIZE = 512 * 1024
# A page that stays open for longer than this stops holding up the others.
_PATIENCE_SECONDS = 10.0
# Pickling the state takes at most about one part in this many of the time.
_STATE_RATIO = 10


class Loop(NamedTuple):
    call_later: Callable[..., Any]
    call_from_thread: Callable[..., Any]


def _stat(value: Any) -> float | str:
    if isinstance(value, (int, float)) and math.isfinite(value):
        return value + 0
    return value.isoformat() if isinstance(value, datetime.datetime) else str(value)[:2000]


class Outbox:
    """
    `spider.state` is sent at moments when no page is open, so that it holds the work of the finished pages and of no
    other. While it differs from the stored one, finished pages wait for such a moment, and new ones are held back.
    """

    def __init__(self, pipe: Pipe, loop: Loop, crawler: Any, cookies: Cookies) -> None:
        self.open_pages = 0
        # Requests that the scheduler has given out, and batches with pages that have been sent.
        self.taken = 0
        self.batches = 0
        self.fetches: list[Message] = []
        self.before_flush: Callable[[], None] = lambda: None
        self._pipe, self._loop, self._crawler, self._cookies = pipe, loop, crawler, cookies
        self._pages: list[Message] = []
        self._size = 0
        self._news: Message = {}
        self._is_open = False
        self._is_exact = True
        self._is_ahead = False
        self._closing: str | None = None
        self._timer: Any = None
        self._due = math.inf
        self._earliest = 0.0
        self._stats_due = 0.0
        self._holding_since: float | None = None
        self._held: list[Deferred[None]] = []

    def watch(self, state: State, attributes: Attributes) -> None:
        self._state, self._attributes = state, attributes

    def open(self) -> None:
        self._is_open = True
        self.flush_within(0)

    @property
    def has_pages(self) -> bool:
        return bool(self._pages)

    @property
    def held_count(self) -> int:
        return len(self._held)

    def cannot_resume(self, why: str, *, is_spoilt: bool = False) -> None:
        """`is_spoilt` says that this attempt is a resume, and should not have been."""
        if self._is_exact:
            self._news["cannotResume"] = why
        self._is_exact = False
        if is_spoilt:
            self._news["isSpoilt"] = True
            self.flush_within(0)

    def closing(self, reason: str) -> None:
        self._closing = self._closing or reason

    def hold(self) -> Deferred[None] | None:
        """While no page may open: fires when that is over."""
        if self._holding_since is None:
            return None
        self._held.append(Deferred())
        return self._held[-1]

    def add_page(self, page: Message, size: int) -> None:
        self._pages.append(page)
        self._size += size + sum(len(request[-1]) for request in page.get("requests", ()))
        if self._size >= _BATCH_SIZE and self._holding_since is None:
            self.flush()
        else:
            self.flush_within(0 if self._holding_since is not None and not self.open_pages else _BATCH_SECONDS)

    def send_part(self, part: Message) -> None:
        self._pipe.send({"part": part})

    def flush_within(self, seconds: float) -> None:
        now = time.monotonic()
        due = max(now + seconds, self._earliest)
        if self._is_open and due < self._due - 0.001:
            if self._timer:
                self._timer.cancel()
            self._due, self._timer = due, self._loop.call_later(due - now, self._on_timer)

    def _on_timer(self) -> None:
        self._timer = None
        self.flush()

    def flush(self, *, is_last: bool = False) -> None:
        if not self._is_open:
            return
        self.before_flush()
        if self._timer:
            self._timer.cancel()
        self._timer, self._due = None, math.inf
        if self._is_exact:
            self._attributes.check()
        message: Message = {"taken": self.taken}
        if self._add_state(message):
            self._add_pages(message)
        message["cookies"] = self._cookies.changes()
        message["fetches"], self.fetches = self.fetches, []
        if is_last or time.monotonic() >= self._stats_due:
            self._stats_due = time.monotonic() + _STATS_SECONDS
            message["stats"] = {str(name): _stat(value) for name, value in self._crawler.stats.get_stats().items()}
        self._pipe.send({**message, **self._news})
        self._news = {}
        if is_last:
            self._is_open = False
            return
        self.flush_within(_STATS_SECONDS)
        while self._held and self._holding_since is None:
            self._held.pop(0).callback(None)

    def _add_state(self, message: Message) -> bool:
        """False when the finished pages have to wait."""
        now = time.monotonic()
        text = self._state.text() if self._is_exact else self._state.saved
        self._earliest = now + (time.monotonic() - now) * _STATE_RATIO
        is_stale = self._is_exact and (text != self._state.saved or self._is_ahead)
        if is_stale and not self.open_pages:
            message["state"] = {"text": text, "isAhead": False}
            self._state.saved, self._is_ahead = text, False
        elif is_stale:
            if self._holding_since is None:
                self._holding_since = now if self._pages else None
                return False
            if now - self._holding_since < _PATIENCE_SECONDS:
                return False
            # Until the next quiet moment, a new attempt would have to start over.
            message["state"] = {"text": "", "isAhead": True}
            self._is_ahead = True
        self._holding_since = None
        return True

    def _add_pages(self, message: Message) -> None:
        if self._pages:
            self.batches += 1
            message["pages"], self._pages, self._size = self._pages, [], 0
        if self._closing:
            message["closing"] = self._closing
