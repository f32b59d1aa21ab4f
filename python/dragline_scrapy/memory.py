"""What a project remembers between pages: `spider.state`, which is stored, and attributes, which are not."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Iterator
from typing import Any, Callable

from .stored import Shelf

_MAX_STATE_SIZE = 7 * 1024 * 1024
_SCALARS = (str, bytes, int, float, type(None))
_CONTAINERS = (dict, list, set, deque)
_SMALL = 32


class State:
    def __init__(self, spider: Any, stored: str | None, shelf: Shelf, cannot_resume: Callable[[str], None]) -> None:
        self._spider, self._shelf, self._cannot_resume = spider, shelf, cannot_resume
        # A spider may use the name for something else, such as an argument.
        self.is_used = isinstance(getattr(spider, "state", {}), dict)
        if self.is_used and stored:
            spider.state = shelf.loads(stored)
        elif not hasattr(spider, "state"):
            spider.state = {}
        self.saved = self.text()

    def text(self) -> str:
        if not self.is_used:
            return ""
        try:
            text = self._shelf.dumps(self._spider.state)
            if len(text) <= _MAX_STATE_SIZE:
                return text
            self._cannot_resume(f"spider.state has grown beyond {_MAX_STATE_SIZE} bytes")
        except Exception as error:
            self._cannot_resume(f"spider.state does not pickle ({error})")
        self.is_used = False
        return ""


def _outline(value: Any, depth: int = 2) -> Any:
    """Cheap to take, and different after nearly any change to plain data. Other objects all look alike."""
    if isinstance(value, _SCALARS):
        return value
    if not isinstance(value, _CONTAINERS):
        return ...
    if depth == 0 or len(value) > _SMALL:
        return len(value)
    return [_outline(each, depth - 1) for each in list(value.values() if isinstance(value, dict) else value)]


class Attributes:
    """
    Notices when pages change an attribute of the spider or of a pipeline, such as a page number or a set of ids.
    A resume would begin with it as it was at the start, and lose or double items.
    """

    def __init__(self, crawler: Any, cannot_resume: Callable[[str], None]) -> None:
        self._crawler, self._cannot_resume = crawler, cannot_resume
        self._known: dict[tuple[str, str], Any] | None = None

    def begin(self) -> None:
        if self._known is None:
            self._known = self._outlines()

    def check(self) -> None:
        if self._known is None:
            return
        known, self._known = self._known, self._outlines()
        if known != self._known:
            names = {**known, **self._known}
            owner, name = next(key for key in names if known.get(key, self) != self._known.get(key, self))
            self._cannot_resume(f"{owner} changes its attribute {name} as it crawls, and only spider.state is stored")

    @contextlib.contextmanager
    def starting(self) -> Iterator[None]:
        """What the start requests change, a resume changes again."""
        self.check()
        try:
            yield
        finally:
            if self._known is not None:
                self._known = self._outlines()

    def _outlines(self) -> dict[tuple[str, str], Any]:
        spider = self._crawler.spider
        pipelines = getattr(self._crawler.engine.scraper.itemproc, "middlewares", ())
        outlines = {}
        for owner in (spider, *pipelines):
            for holder in (type(owner), owner):
                for name, value in list(getattr(holder, "__dict__", {}).items()):
                    if name.startswith("__") or (owner is spider and name == "state" and isinstance(value, dict)):
                        continue
                    if isinstance(value, (*_SCALARS, *_CONTAINERS)):
                        outlines[type(owner).__name__, name] = _outline(value)
        return outlines
