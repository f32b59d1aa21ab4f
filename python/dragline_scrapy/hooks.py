"""All that reaches into Scrapy's engine, which has no signal for a finished request or for the page of a new one."""

from __future__ import annotations

import inspect
from collections.abc import AsyncIterable, Iterable
from typing import TYPE_CHECKING, Any

from scrapy import Request
from scrapy.core import engine as engine_module
from scrapy.core.scraper import Scraper
from scrapy.utils.defer import deferred_from_coro
from twisted.internet.defer import Deferred, maybeDeferred
from twisted.python.failure import Failure

if TYPE_CHECKING:
    from .ledger import Ledger, Page


def newest(owner: object, name: str) -> str:
    """Scrapy gives a method that it turns into a coroutine a new name, and then calls only that."""
    return f"{name}_async" if hasattr(owner, f"{name}_async") else name


def _takes(function: Any, *names: str) -> bool:
    return callable(function) and tuple(inspect.signature(function).parameters)[1 : len(names) + 1] == names


def missing() -> str | None:
    """Names a hook that is not where, or not what, it was in the releases that are tested."""
    handle = getattr(engine_module.ExecutionEngine, "_handle_downloader_output", None)
    if not _takes(handle, "result", "request") or inspect.iscoroutinefunction(handle):
        return "ExecutionEngine._handle_downloader_output(result, request)"
    for name in ("call_spider", "handle_spider_output"):
        if not _takes(getattr(Scraper, newest(Scraper, name), None), "result", "request"):
            return f"Scraper.{name}(result, request)"
    slot = getattr(engine_module, "_Slot", None) or getattr(engine_module, "Slot", None)
    return None if slot and "nextcall" in inspect.signature(slot).parameters else "Slot.nextcall"


def wake(engine: Any) -> None:
    slot = engine._slot if hasattr(engine, "_slot") else engine.slot
    if slot and not slot.closing:
        slot.nextcall.schedule()


def close_spider(engine: Any, reason: str) -> None:
    if engine.spider is None:
        return
    if hasattr(engine, "close_spider_async"):
        deferred_from_coro(engine.close_spider_async(reason=reason))
    else:
        engine.close_spider(engine.spider, reason)


class _Outputs:
    """No generator, since Scrapy reads on after an exception, for what its middleware gives in the page's place."""

    def __init__(self, outputs: Iterable[Any], page: Page) -> None:
        self._outputs, self._page = iter(outputs), page

    def __iter__(self) -> _Outputs:
        return self

    def __next__(self) -> Any:
        return self._page.own(next(self._outputs))


class _AsyncOutputs:
    def __init__(self, outputs: AsyncIterable[Any], page: Page) -> None:
        self._outputs, self._page = outputs.__aiter__(), page

    def __aiter__(self) -> _AsyncOutputs:
        return self

    async def __anext__(self) -> Any:
        return self._page.own(await self._outputs.__anext__())


def follow_pages(engine: Any, ledger: Ledger) -> None:
    _follow_ends(engine, ledger)
    _follow_outputs(engine.scraper, ledger)
    _follow_errbacks(engine.scraper, ledger)
    _follow_closing(engine, ledger)


def _follow_ends(engine: Any, ledger: Ledger) -> None:
    original = engine._handle_downloader_output

    def handle(result: Any, request: Request) -> Deferred[Any] | None:
        if ledger.is_halted:
            return None
        held = ledger.outbox.hold()
        if held is not None:
            return held.addCallback(lambda _: handle(result, request))
        page = ledger.open(request, result)

        def finish(outcome: Any) -> Any:
            ledger.finish(page, outcome if isinstance(outcome, Failure) else None)
            return outcome

        done: Deferred[Any] = maybeDeferred(original, result, request)
        return done.addBoth(finish)

    engine._handle_downloader_output = handle


def _follow_outputs(scraper: Any, ledger: Ledger) -> None:
    name = newest(scraper, "handle_spider_output")
    original = getattr(scraper, name)

    def handle(result: Any, request: Request, response: Any, *rest: Any) -> Any:
        page = ledger.page_of(response)
        if page and result:
            result = _AsyncOutputs(result, page) if isinstance(result, AsyncIterable) else _Outputs(result, page)
        return original(result, request, response, *rest)

    setattr(scraper, name, handle)


def _follow_errbacks(scraper: Any, ledger: Ledger) -> None:
    name = newest(scraper, "call_spider")
    original = getattr(scraper, name)

    async def awaited(call: Any, failure: Failure, request: Request) -> Any:
        try:
            return await call
        except Exception as error:
            ledger.errback_raised(request, failure, error)
            raise

    def raised(thrown: Failure, failure: Failure, request: Request) -> Failure:
        ledger.errback_raised(request, failure, thrown.value)
        return thrown

    def call_spider(result: Any, request: Request, *rest: Any) -> Any:
        if not isinstance(result, Failure):
            return original(result, request, *rest)
        ledger.errback_called(request, result)
        call = original(result, request, *rest)
        return (
            call.addErrback(raised, result, request) if isinstance(call, Deferred) else awaited(call, result, request)
        )

    setattr(scraper, name, call_spider)


def _follow_closing(engine: Any, ledger: Ledger) -> None:
    name = newest(engine, "close_spider")
    original = getattr(engine, name)

    def close(*arguments: Any, **named: Any) -> Any:
        if not ledger.is_halted:
            ledger.outbox.closing(str(named.get("reason", arguments[1] if len(arguments) > 1 else "cancelled")))
        return original(*arguments, **named)

    setattr(engine, name, close)
