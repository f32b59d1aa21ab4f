"""A scheduler whose queue is the job's frontier. Scrapy's calls cannot wait, so Node sends requests ahead."""

from __future__ import annotations

import heapq
import logging
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any

import scrapy
from scrapy import Request, Spider
from scrapy.core.scheduler import BaseScheduler
from scrapy.dupefilters import BaseDupeFilter, RFPDupeFilter
from scrapy.exceptions import CloseSpider
from scrapy.utils import misc
from twisted.python.failure import Failure

from . import hooks
from .ledger import Ledger, describe
from .pipe import Message
from .stored import Taken

logger = logging.getLogger("dragline")

# Fingerprints in each of two generations. They only spare a duplicate its pickling, since Node knows them all.
_GENERATION = 100_000
_LOOSE_AT_ONCE = 500


def _build(component: Any, crawler: Any) -> Any:
    utils: Any = misc
    if hasattr(utils, "build_from_crawler"):
        return utils.build_from_crawler(misc.load_object(component), crawler)
    return utils.create_instance(misc.load_object(component), crawler.settings, crawler)


class JobScheduler(BaseScheduler):
    @staticmethod
    def of(ledger: Ledger) -> type:
        class Dragline(JobScheduler):
            @classmethod
            def from_crawler(cls, crawler: Any) -> Any:
                ledger.scheduler = cls(crawler, ledger)
                return ledger.scheduler

        return Dragline

    def __init__(self, crawler: Any, ledger: Ledger) -> None:
        # Scrapy's own scheduler has these two, and projects reach for them.
        self.df = _build(crawler.settings["DUPEFILTER_CLASS"], crawler)
        self.stats = crawler.stats
        # A resumed request waits until the start requests have begun, since that code may set the spider up.
        self.has_started = False
        self.starting: Request | None = None
        self._crawler, self._ledger, self._outbox = crawler, ledger, ledger.outbox
        self._concurrency = crawler.settings.getint("CONCURRENT_REQUESTS") or 1000
        self._queue: list[tuple[int, int, Taken]] = []
        self._received = 0
        self._waiting_in_node = 0
        self._idle_after = -1
        self._loose: list[tuple[Request, str]] = []
        self._young: set[str] = set()
        self._old: set[str] = set()
        request_seen = getattr(type(self.df), "request_seen", None)
        self._filters_by_fingerprint = request_seen is RFPDupeFilter.request_seen
        if not self._filters_by_fingerprint and request_seen is not BaseDupeFilter.request_seen:
            self._outbox.cannot_resume(f"it has a duplicate filter of its own, {type(self.df).__name__}")
        self._outbox.before_flush = self._send_loose

    def open(self, spider: Spider) -> Any:
        return self.df.open()

    def close(self, reason: str) -> Any:
        return self.df.close(reason)

    def __len__(self) -> int:
        return len(self._queue) + len(self._loose) + self._waiting_in_node

    def __bool__(self) -> bool:
        return True

    def has_pending_requests(self) -> bool:
        return bool(self._queue or self._loose) or self._outbox.has_pages or self._idle_after != self._outbox.batches

    def enqueue_request(self, request: Request) -> bool:
        page = self._ledger.owners.get(id(request))
        fingerprint = self._fingerprint(request)
        if not request.dont_filter and self._is_duplicate(request, fingerprint, page.fingerprints if page else set()):
            self.df.log(request, self._crawler.spider)
            return False
        self.stats.inc_value("scheduler/enqueued")
        if page:
            page.requests.append((request, fingerprint))
            return True
        if request is not self.starting and not self._is_filtered(request):
            # Nothing would tell a resume whether it has this request already.
            self._outbox.cannot_resume(f"it gives the engine {str(request)[:200]} directly, past the duplicate filter")
        self._loose.append((request, fingerprint))
        if len(self._loose) >= _LOOSE_AT_ONCE:
            self._send_loose()
        self._outbox.flush_within(0.1)
        return True

    def next_request(self) -> Request | None:
        if not self.has_started or self._ledger.is_halted or self._outbox.held_count >= self._concurrency:
            return None
        if not self._queue:
            if self._loose or self._outbox.has_pages:
                self._outbox.flush_within(0)
            return None
        taken = heapq.heappop(self._queue)[-1]
        self._outbox.taken += 1
        if len(self._queue) == self._concurrency or not self._queue:
            self._outbox.flush_within(0)
        # A spider may yield one object twice.
        request = taken.request.copy() if id(taken.request) in self._ledger.taken else taken.request
        taken.request = request
        self._ledger.taken[id(request)] = taken
        self.stats.inc_value("scheduler/dequeued")
        return request

    def receive(self, message: Message) -> None:
        for number, data, is_retry in message["requests"]:
            try:
                taken = self._ledger.shelf.take(number, data)
            except Exception as error:
                logger.error("A stored request cannot be read by this version of the project: %r", error)
                self._outbox.taken += 1
                self._outbox.add_page({"id": number, "failure": describe("callback", Failure())}, 0)
                continue
            if is_retry:
                taken.request.meta.pop("retry_times", None)
            self._received += 1
            heapq.heappush(self._queue, (-taken.request.priority, self._received, taken))
        self._waiting_in_node = message["queued"]
        self._idle_after = message.get("idleAfter", -1)
        hooks.wake(self._crawler.engine)

    def store(self, requests: list[tuple[Request, str]], inherited: list[Any]) -> list[list[Any]]:
        """The requests of a finished page, as Node takes them. Only now do they count as seen."""
        if len(self._young) >= _GENERATION:
            self._young, self._old = set(), self._young
        self._young.update(fingerprint for request, fingerprint in requests if self._is_filtered(request))
        texts = self._ledger.shelf.put([request for request, _ in requests], inherited)
        return [
            [request.url, request.method, request.priority, fingerprint, self._is_filtered(request), text]
            for (request, fingerprint), text in zip(requests, texts)
        ]

    def _send_loose(self) -> None:
        loose, self._loose = self._loose, []
        if loose:
            self._outbox.add_page({"isStart": True, "requests": self.store(loose, [])}, 0)

    def _is_filtered(self, request: Request) -> bool:
        return self._filters_by_fingerprint and not request.dont_filter

    def _fingerprint(self, request: Request) -> str:
        if self._filters_by_fingerprint and hasattr(self.df, "request_fingerprint"):
            return str(self.df.request_fingerprint(request))
        return str(self._crawler.request_fingerprinter.fingerprint(request).hex())

    def _is_duplicate(self, request: Request, fingerprint: str, of_page: set[str]) -> bool:
        if not self._filters_by_fingerprint:
            return bool(self.df.request_seen(request))
        if fingerprint in self._young or fingerprint in of_page or fingerprint in self._old:
            return True
        of_page.add(fingerprint)
        return False


def start_middleware(ledger: Ledger, skips: bool) -> type:
    """
    The spider middleware that is nearest to the engine. It tells the scheduler which requests are start requests, which
    a resume gets again. With `skips`, their code runs only as far as its first output.
    """
    yielded = False

    def begin() -> None:
        if ledger.scheduler:
            ledger.scheduler.has_started = True

    def mark(output: Any) -> Any:
        nonlocal yielded
        yielded = True
        if ledger.scheduler:
            ledger.scheduler.starting = output
        return output

    def end(failure: Failure | None) -> None:
        if skips or (failure and isinstance(failure.value, CloseSpider)):
            return
        ledger.outbox.add_page(
            {"endsStart": {"yielded": yielded}, "failure": failure and describe("start", failure)}, 0
        )

    class StartRequests:
        def process_start_requests(self, start_requests: Iterable[Any], spider: Spider) -> Iterator[Any]:
            begin()
            outputs = iter(start_requests)
            while True:
                try:
                    with ledger.attributes.starting():
                        output = next(outputs, end)
                except Exception:
                    end(Failure())
                    raise
                if output is end or skips:
                    return end(None)
                yield mark(output)

    class Start:
        async def process_start(self, start: AsyncIterator[Any]) -> AsyncIterator[Any]:
            begin()
            while True:
                try:
                    with ledger.attributes.starting():
                        output = await start.__anext__()
                except StopAsyncIteration:
                    break
                except Exception:
                    end(Failure())
                    raise
                if skips:
                    break
                yield mark(output)
            end(None)

    # Releases that know both take the old way if any of the project's middleware knows only that.
    class Both(StartRequests, Start):
        pass

    return Start if scrapy.version_info >= (2, 16) else Both
