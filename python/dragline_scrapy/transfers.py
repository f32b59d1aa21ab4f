"""Writes the request log, and has each transfer to a host with a budget wait for its turn."""

from __future__ import annotations

import itertools
import logging
import time
from typing import Any

from scrapy import Request
from scrapy.http import Response
from scrapy.utils.defer import maybe_deferred_to_future
from scrapy.utils.httpobj import urlparse_cached
from twisted.internet.defer import Deferred, maybeDeferred, succeed
from twisted.python.failure import Failure

from .cookies import Cookies
from .hooks import newest
from .outbox import Outbox
from .pipe import Message, Pipe

logger = logging.getLogger("dragline")

# How long Node's word holds that a host has no budget.
_FREE_SECONDS = 2.0
_MANY_HOSTS = 10_000


class Transfers:
    def __init__(self, pipe: Pipe, outbox: Outbox, cookies: Cookies) -> None:
        self._pipe, self._outbox, self._cookies = pipe, outbox, cookies
        self._numbers = itertools.count(1)
        self._waiting: dict[int, tuple[str, Deferred[int | None]]] = {}
        self._free_until: dict[str, float] = {}

    def follow(self, handlers: Any) -> None:
        name = newest(handlers, "download_request")
        original = getattr(handlers, name, None)
        if original is None:
            logger.warning("This release of Scrapy downloads in a new way, so there is no request log or host budget.")
            return

        async def download_async(request: Request) -> Any:
            asked = self._ask(request)
            turn = None if asked is None else await maybe_deferred_to_future(asked)
            began = time.time()
            try:
                response = await original(request)
            except BaseException as error:
                self._end(error, request, turn, began)
                raise
            return self._end(response, request, turn, began)

        def download(request: Request, *rest: Any) -> Deferred[Any]:
            def begin(turn: int | None) -> Deferred[Any]:
                began = time.time()
                done: Deferred[Any] = maybeDeferred(original, request, *rest)
                return done.addBoth(self._end, request, turn, began)

            asked = self._ask(request)
            return (succeed(None) if asked is None else asked).addCallback(begin)

        setattr(handlers, name, download_async if name.endswith("_async") else download)

    def grant(self, number: int, is_limited: bool) -> None:
        host, turn = self._waiting.pop(number)
        if len(self._free_until) >= _MANY_HOSTS:
            self._free_until.clear()
        if not is_limited:
            self._free_until[host] = time.monotonic() + _FREE_SECONDS
        turn.callback(number if is_limited else None)

    def _ask(self, request: Request) -> Deferred[int | None] | None:
        host = urlparse_cached(request).netloc
        if time.monotonic() < self._free_until.get(host, 0):
            return None
        number = next(self._numbers)
        turn: Deferred[int | None] = Deferred()
        self._waiting[number] = (host, turn)
        self._pipe.send({"turn": {"number": number, "url": request.url, "method": request.method}})
        return turn

    def _end(self, result: Any, request: Request, turn: int | None, began: float) -> Any:
        fetch: Message = {
            "time": int(began * 1000),
            "method": request.method,
            "url": request.url[:8192],
            "status": None,
            "bytes": 0,
            "durationMs": max(0, round((time.time() - began) * 1000)),
        }
        if isinstance(result, Response):
            fetch.update(status=result.status, bytes=len(result.body))
        else:
            error = result.value if isinstance(result, Failure) else result
            fetch["error"] = f"{type(error).__name__}: {error}"[:2000]
        if request.cookies or (isinstance(result, Response) and b"Set-Cookie" in result.headers):
            self._cookies.touch(request, urlparse_cached(request).hostname or "")
        if turn is None:
            self._outbox.fetches.append(fetch)
        else:
            self._pipe.send({"turnEnded": {"number": turn, "fetch": fetch}})
        return result
