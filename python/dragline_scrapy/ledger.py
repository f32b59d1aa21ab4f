"""Follows each page from its response to its end, and gathers what it yields."""

from __future__ import annotations

import base64
import itertools
import logging
from typing import TYPE_CHECKING, Any

from scrapy import Request
from scrapy.exceptions import CloseSpider, IgnoreRequest
from scrapy.http import Response
from scrapy.spidermiddlewares.httperror import HttpError
from scrapy.spiders import CrawlSpider
from twisted.python.failure import Failure

from .items import ItemWriter
from .memory import Attributes, State
from .outbox import Outbox
from .pipe import Message
from .stored import Shelf, Taken

if TYPE_CHECKING:
    from .scheduler import JobScheduler

logger = logging.getLogger("dragline")

_PART_SIZE = 256 * 1024
_KEPT_BODY_BYTES = 1024 * 1024 + 64 * 1024


def describe(cause: str, failure: Failure) -> Message:
    error = failure.value
    return {"cause": cause, "name": type(error).__name__, "message": str(error), "stack": failure.getTraceback()}


class Page:
    """What is stored together or not at all."""

    def __init__(self, key: int, owners: dict[int, Page], request: Request, result: Any, taken: Taken | None) -> None:
        self.key, self.request, self.result, self.taken = key, request, result, taken
        self.items: list[str] = []
        self.size = 0
        self.requests: list[tuple[Request, str]] = []
        self.fingerprints: set[str] = set()
        self.failure: Message | None = None
        # Why the callback did not run, whether or not an errback dealt with it.
        self.setback: Message | None = None
        self.is_unhandled = False
        self.has_output = False
        # Held, so that no other object takes the id of one.
        self.yielded: list[Request] = []
        self._owners = owners

    def own(self, output: Any) -> Any:
        self.has_output = self.has_output or output is not None
        if isinstance(output, Request):
            self._owners[id(output)] = self
            self.yielded.append(output)
        return output


class Ledger:
    def __init__(self, crawler: Any, outbox: Outbox, job: Message, *, trusts: bool) -> None:
        self.outbox = outbox
        self.shelf = Shelf(crawler.spider, outbox.cannot_resume)
        self.attributes = Attributes(crawler, (lambda _: None) if trusts else outbox.cannot_resume)
        self.scheduler: JobScheduler | None = None
        self.is_halted = False
        # The page that yielded a request, by the request's id.
        self.owners: dict[int, Page] = {}
        # What the scheduler has given out, by the request's id.
        self.taken: dict[int, Taken] = {}
        self._spider = crawler.spider
        self._trusts = trusts
        self._items = ItemWriter()
        self._keys = itertools.count(1)
        self._by_result: dict[int, Page] = {}
        self._by_request: dict[int, Page] = {}
        outbox.watch(State(crawler.spider, job["state"], self.shelf, outbox.cannot_resume), self.attributes)

    def open(self, request: Request, result: Any) -> Page:
        self.attributes.begin()
        page = Page(next(self._keys), self.owners, request, result, self.taken.pop(id(request), None))
        self._by_result[id(result)] = self._by_request[id(request)] = page
        self.outbox.open_pages += 1
        if isinstance(result, Request):
            page.own(result)
        if page.taken:
            page.taken.note_shared(self.shelf)
        return page

    def page_of(self, result: Any) -> Page | None:
        return self._by_result.get(id(result))

    def finish(self, page: Page, failure: Failure | None) -> None:
        self._by_result.pop(id(page.result), None)
        self._by_request.pop(id(page.request), None)
        for request in page.yielded:
            self.owners.pop(id(request), None)
        if failure:
            self._fail(page, "callback", failure)
        # Middleware may give something in the place of a response that it refused.
        if page.is_unhandled and not page.has_output:
            page.failure = page.failure or page.setback
        self._check_shared(page)
        self.outbox.open_pages -= 1
        self.outbox.add_page(self._message(page), page.size)

    def halt(self) -> None:
        """Responses that come from now on are left to a resume."""
        self.is_halted = True
        self.outbox.flush()

    def item_scraped(self, item: Any, response: Any) -> None:
        page = self.page_of(response)
        try:
            text = self._items.write(item)
        except Exception as error:
            logger.error("An item from %s cannot be stored as JSON: %s", page.request if page else "the start", error)
            self.item_error(response, Failure())
            return
        if not page:
            self.outbox.cannot_resume("it yields items that belong to no page, such as from start()")
            self.outbox.add_page({"items": [text]}, len(text))
            return
        page.items.append(text)
        page.size += len(text)
        if page.size >= _PART_SIZE:
            self.outbox.send_part({"key": page.key, "id": page.taken and page.taken.id, "items": page.items})
            page.items, page.size = [], 0

    def item_error(self, response: Any, failure: Failure) -> None:
        page = self.page_of(response)
        if page:
            self._fail(page, "pipeline", failure)
        else:
            self._fail_alone("pipeline", failure, response)

    def spider_error(self, response: Any, failure: Failure) -> None:
        page = self.page_of(response)
        if page:
            self._fail(page, "callback", failure)
        elif response is not None:
            self._fail_alone("callback", failure, response)

    def errback_called(self, request: Request, failure: Failure) -> None:
        page = self._by_request.get(id(request))
        is_status = isinstance(failure.value, HttpError)
        if not page or (not is_status and isinstance(failure.value, (IgnoreRequest, CloseSpider))):
            return
        cause = "status" if is_status else "download" if failure is page.result else "callback"
        page.setback = describe(cause, failure)
        page.is_unhandled = not self._has_errback(request)

    def errback_raised(self, request: Request, failure: Failure, error: BaseException | None) -> None:
        page = self._by_request.get(id(request))
        if page and error is failure.value:
            page.is_unhandled = True

    def _has_errback(self, request: Request) -> bool:
        """CrawlSpider gives every request an errback, which swallows the error unless the rule has one."""
        if getattr(request.errback, "__func__", None) is getattr(CrawlSpider, "_errback", NotImplemented):
            rules, index = self._spider._rules, request.meta.get("rule", 0)
            return index < len(rules) and rules[index].errback is not None
        return request.errback is not None

    def _fail(self, page: Page, cause: str, failure: Failure) -> None:
        page.failure = page.failure or describe(cause, failure)

    def _fail_alone(self, cause: str, failure: Failure, response: Any) -> None:
        visit = _visit(response.request, response) if isinstance(response, Response) and response.request else None
        self.outbox.add_page({"failure": describe(cause, failure), "visit": visit}, 0)

    def _check_shared(self, page: Page) -> None:
        if page.taken and not self._trusts and page.taken.has_changed_shared(self.shelf):
            why = f"the callback for {page.request} changes an object that several requests share in meta or cb_kwargs"
            self.outbox.cannot_resume(why, is_spoilt=page.taken.is_copy)

    def _message(self, page: Page) -> Message:
        message: Message = {"key": page.key, "id": page.taken and page.taken.id, "items": page.items}
        if page.requests and self.scheduler:
            message["requests"] = self.scheduler.store(page.requests, page.taken.shared if page.taken else [])
        if isinstance(page.result, Request):
            message["isStandIn"] = True
        if page.failure or page.setback:
            message.update(failure=page.failure, setback=page.setback, visit=_visit(page.request, page.result))
        return message


def _visit(request: Request, result: Any) -> Message:
    visit: Message = {
        "url": request.url,
        "method": request.method,
        "callback": getattr(request.callback, "__name__", "parse"),
    }
    if isinstance(result, Response):
        visit["response"] = {
            "status": result.status,
            "contentType": (result.headers.get("Content-Type") or b"").decode("ascii", "ignore"),
            "body": base64.b64encode(result.body[:_KEPT_BODY_BYTES]).decode(),
        }
    return visit
