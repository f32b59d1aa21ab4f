"""Saves the cookie jars by domain, so that a broad crawl does not write them all for each change."""

from __future__ import annotations

import base64
import hashlib
import pickle
from typing import Any

from scrapy import Request
from scrapy.downloadermiddlewares.cookies import CookiesMiddleware


def _domains(host: str) -> set[str]:
    """Those under which a response from this host can have set a cookie."""
    labels = host.split(".")
    names = {".".join(labels[start:]) for start in range(len(labels))} | {f"{host}.local"}
    return names | {f".{name}" for name in names}


class Cookies:
    def __init__(self, crawler: Any) -> None:
        self._crawler = crawler
        self._jars: Any = None
        self._touched: list[tuple[Request, str]] = []
        self._saved: set[str] = set()

    def restore(self, stored: dict[str, str]) -> None:
        for middleware in self._crawler.engine.downloader.middleware.middlewares:
            if isinstance(middleware, CookiesMiddleware):
                self._jars = middleware.jars
        if self._jars is None:
            return
        self._saved.update(stored)
        for text in stored.values():
            key, cookies = pickle.loads(base64.b64decode(text))
            for cookie in cookies:
                self._jars[key].set_cookie(cookie)

    def touch(self, request: Request, host: str) -> None:
        if self._jars is not None:
            self._touched.append((request, host))

    def changes(self) -> dict[str, str | None]:
        places = {(request.meta.get("cookiejar"), host) for request, host in self._touched}
        # The middleware may have yet to see the response of one that is still in the downloader.
        active = self._crawler.engine.downloader.active
        self._touched = [each for each in self._touched if each[0] in active]
        changes: dict[str, str | None] = {}
        for key, host in places:
            held = self._jars[key]._cookies if key in self._jars else {}
            for domain in _domains(host):
                cookies = [cookie for path in held.get(domain, {}).values() for cookie in path.values()]
                name = hashlib.sha256(ascii((key, domain)).encode()).hexdigest()[:32]
                if cookies:
                    changes[name] = base64.b64encode(pickle.dumps((key, cookies), 4)).decode()
                    self._saved.add(name)
                elif name in self._saved:
                    changes[name] = None
                    self._saved.remove(name)
        return changes
