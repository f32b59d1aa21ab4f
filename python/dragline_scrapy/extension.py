"""Wires a crawler to its job."""

from __future__ import annotations

import asyncio
import os
import traceback
from dataclasses import dataclass
from typing import Any

from scrapy import signals
from scrapy.crawler import Crawler
from scrapy.extensions.closespider import CloseSpider

from . import hooks
from .cookies import Cookies
from .ledger import Ledger
from .outbox import Loop, Outbox
from .pipe import LogHandler, Message, Pipe, level_name
from .scheduler import JobScheduler, start_middleware
from .transfers import Transfers

_OWN_SCHEDULER = "scrapy.core.scheduler.Scheduler"
_FOR_NODE = ("EXPECT_MIN_ITEMS", "EXPECT_FIELDS", "EXPECT_MAX_ERRORS", "MEMUSAGE_LIMIT_MB")
_RESUME_MODES = ("auto", "trust", "never")
_ABOVE_ALL = 1000


@dataclass
class Launch:
    pipe: Pipe
    job: Message
    log: LogHandler
    extension: JobExtension | None = None


def _loop_of(crawler: Crawler) -> Loop:
    if not crawler.settings.getbool("TWISTED_REACTOR_ENABLED", True):
        loop = asyncio.get_event_loop()
        return Loop(loop.call_later, loop.call_soon_threadsafe)
    from twisted.internet import reactor

    installed: Any = reactor
    return Loop(installed.callLater, installed.callFromThread)


def _path_of(component: Any) -> str:
    return component if isinstance(component, str) else f"{component.__module__}.{component.__qualname__}"


class JobExtension:
    """Built just before Scrapy freezes its settings, so it chooses the scheduler after the project has had its say."""

    @staticmethod
    def of(launch: Launch) -> type:
        class Dragline:
            @classmethod
            def from_crawler(cls, crawler: Crawler) -> JobExtension:
                launch.extension = JobExtension(crawler, launch)
                return launch.extension

        return Dragline

    def __init__(self, crawler: Crawler, launch: Launch) -> None:
        self._crawler: Any = crawler
        self._launch = launch
        self._loop = _loop_of(crawler)
        self._reason: str | None = None
        self._is_open = False
        settings, job = crawler.settings, launch.job
        launch.log.setLevel(settings.get("LOG_LEVEL"))
        mode = settings.get("DRAGLINE_RESUME", "auto")
        if mode not in _RESUME_MODES:
            raise ValueError(f"The setting DRAGLINE_RESUME is {mode!r}, and must be auto, trust or never.")

        self._cookies = Cookies(crawler)
        self._outbox = Outbox(launch.pipe, self._loop, crawler, self._cookies)
        self._ledger = Ledger(crawler, self._outbox, job, trusts=mode == "trust")
        self._transfers = Transfers(launch.pipe, self._outbox, self._cookies)
        if mode == "never":
            self._outbox.cannot_resume("its setting DRAGLINE_RESUME is never")
        self._choose_scheduler()
        settings["SPIDER_MIDDLEWARES_BASE"][start_middleware(self._ledger, job["skipsStart"])] = -1_000_000
        for name, value in job["stats"].items():
            self._crawler.stats.set_value(name, value)

        crawler.signals.connect(self._opened, signals.spider_opened)
        crawler.signals.connect(self._closed, signals.spider_closed)
        crawler.signals.connect(self._ledger.item_scraped, signals.item_scraped)
        crawler.signals.connect(self._ledger.item_error, signals.item_error)
        crawler.signals.connect(self._ledger.spider_error, signals.spider_error)

    def _choose_scheduler(self) -> None:
        settings = self._crawler.settings
        scheduler, missing = _path_of(settings["SCHEDULER"]), hooks.missing()
        if scheduler != _OWN_SCHEDULER:
            self._outbox.cannot_resume(f"it has a scheduler of its own, {scheduler}")
        elif missing:
            self._outbox.cannot_resume(f"this release of Scrapy has no {missing}")
        else:
            settings.set("SCHEDULER", JobScheduler.of(self._ledger), _ABOVE_ALL)
        settings.set("JOBDIR", None, _ABOVE_ALL)

    def _opened(self) -> None:
        try:
            self._open()
        except Exception:
            # Scrapy would only log it, and then wait for requests for ever.
            self._launch.pipe.log("CRITICAL", "dragline", traceback.format_exc())
            os._exit(1)

    def _open(self) -> None:
        crawler, job, pipe = self._crawler, self._launch.job, self._launch.pipe
        settings = crawler.settings
        if not hooks.missing():
            hooks.follow_pages(crawler.engine, self._ledger)
        self._transfers.follow(crawler.engine.downloader.handlers)
        self._cookies.restore(job["cookies"])
        for extension in crawler.extensions.middlewares:
            if isinstance(extension, CloseSpider):
                extension.counter["itemcount"] += job["stats"].get("item_scraped_count", 0)
                extension.counter["pagecount"] += job["stats"].get("response_received_count", 0)

        given = {name: settings[name] for name in _FOR_NODE if settings.get(name)}
        given["EXPECT_MAX_ERRORS"] = settings.get("EXPECT_MAX_ERRORS")
        given["CONCURRENT_REQUESTS"] = settings.getint("CONCURRENT_REQUESTS") or 1000
        given["LOG_LEVEL"] = level_name(self._launch.log.level)
        is_fifo = "Fifo" in _path_of(settings["SCHEDULER_MEMORY_QUEUE"])
        given["CRAWL_ORDER"] = "breadth-first" if is_fifo else "depth-first"
        pipe.send({"opened": {"settings": given, "hasFeeds": bool(settings.get("FEEDS") or settings.get("FEED_URI"))}})
        self._is_open = True
        pipe.listen(lambda message: self._loop.call_from_thread(self._receive, message))
        self._outbox.open()

    def _receive(self, message: Message) -> None:
        if "turn" in message:
            self._transfers.grant(*message["turn"])
        elif "stop" in message:
            self._ledger.halt()
            hooks.close_spider(self._crawler.engine, message["stop"])
        elif self._ledger.scheduler:
            self._ledger.scheduler.receive(message)

    def _closed(self, reason: str) -> None:
        self._reason = str(reason)

    def finish(self) -> None:
        """Called when Scrapy has ended, so that the stats hold what its extensions counted as they closed."""
        if self._is_open and self._reason is not None:
            self._outbox.flush(is_last=True)
            self._launch.pipe.send({"closed": self._reason})
