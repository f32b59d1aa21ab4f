"""Turns requests into text and back. Only the job's own Python ever unpickles that text."""

from __future__ import annotations

import base64
import copyreg
import datetime
import decimal
import enum
import io
import itertools
import os
import pickle
import types
from collections import Counter
from dataclasses import dataclass
from typing import Any, Callable

from scrapy import Request, Spider
from scrapy.http import Headers

_MAX_REQUEST_SIZE = 4 * 1024 * 1024
_VALUES = (str, bytes, int, float, type(None), frozenset, datetime.date, decimal.Decimal, enum.Enum, type)
# Scrapy replaces these lists, and never changes one.
_SCRAPYS_LISTS = ("redirect_urls", "redirect_reasons")


def _the_spider() -> Spider:
    raise pickle.UnpicklingError("Only a Shelf can read this.")


def _is_mutable(value: Any) -> bool:
    return any(map(_is_mutable, value)) if isinstance(value, tuple) else not isinstance(value, _VALUES)


def _mutables(request: Request) -> dict[int, Any]:
    given = itertools.chain(request.meta.items(), request.cb_kwargs.items())
    return {id(value): value for name, value in given if _is_mutable(value) and name not in _SCRAPYS_LISTS}


@dataclass
class Taken:
    """A request that has come back from the store."""

    id: int
    request: Request
    # Objects that it has in common with other requests, and whether it came back with copies of them.
    shared: list[Any]
    is_copy: bool
    _before: str | None = None

    def note_shared(self, shelf: Shelf) -> None:
        self._before = shelf.try_dumps(self.shared) if self.shared else None

    def has_changed_shared(self, shelf: Shelf) -> bool:
        return bool(self.shared) and shelf.try_dumps(self.shared) != self._before


class Shelf:
    """
    Pickles whole requests, so that a subclass keeps its attributes, with the spider and its methods by reference.
    A request that holds an object which can change also stays in the process, and its callback gets that very object.
    """

    def __init__(self, spider: Spider, cannot_resume: Callable[[str], None]) -> None:
        self._spider = spider
        self._cannot_resume = cannot_resume
        self._kept: dict[str, tuple[Request, list[Any]]] = {}
        process = os.urandom(6).hex()
        self._tokens = (f"{process}{count}" for count in itertools.count())
        self._reducers: dict[type, Any] = {
            **copyreg.dispatch_table,
            type(spider): lambda _: (_the_spider, ()),
            types.MethodType: self._reduce_method,
            Headers: lambda headers: (Headers, (dict(headers), headers.encoding)),
        }

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                return (lambda: spider) if name == _the_spider.__name__ else super().find_class(module, name)

        self._unpickler = Unpickler

    def dumps(self, value: Any) -> str:
        file = io.BytesIO()
        pickler = pickle.Pickler(file, 4)
        pickler.dispatch_table = self._reducers
        pickler.dump(value)
        return base64.b64encode(file.getbuffer()).decode()

    def try_dumps(self, value: Any) -> str | None:
        try:
            return self.dumps(value)
        except Exception:
            return None

    def loads(self, text: str) -> Any:
        return self._unpickler(io.BytesIO(base64.b64decode(text))).load()

    def put(self, siblings: list[Request], inherited: list[Any]) -> list[str]:
        """`inherited` is what their page shared with other requests."""
        held = [_mutables(request) for request in siblings]
        holders = Counter(key for mutables in held for key in mutables)
        if holders:
            holders.update(map(id, [*inherited, *vars(self._spider).values()]))
        return [
            self._put(request, [value for key, value in mutables.items() if holders[key] > 1], keeps=bool(mutables))
            for request, mutables in zip(siblings, held)
        ]

    def take(self, number: int, data: str) -> Taken:
        token, _, text = data.partition(":")
        kept = self._kept.pop(token, None)
        request, shared = kept or self.loads(text)
        return Taken(number, request, shared, is_copy=kept is None)

    def _put(self, request: Request, shared: list[Any], *, keeps: bool) -> str:
        try:
            text = self.dumps((request, shared))
            if len(text) > _MAX_REQUEST_SIZE:
                raise ValueError(f"it takes {len(text)} bytes, and the most is {_MAX_REQUEST_SIZE}")
        except Exception as error:
            self._cannot_resume(f"the request {str(request)[:200]} cannot be stored: {self._fault(request, error)}")
            text, keeps = "", True
        token = next(self._tokens) if keeps else ""
        if keeps:
            self._kept[token] = (request, shared)
        return f"{token}:{text}"

    def _fault(self, request: Request, error: Exception) -> str:
        for name in ("callback", "errback"):
            function = getattr(request, name)
            if self.try_dumps(function) is None:
                return f"its {name} {getattr(function, '__name__', '')} is not a method of the spider"
        for name in ("meta", "cb_kwargs"):
            for key, value in getattr(request, name).items():
                if self.try_dumps(value) is None:
                    return f"its {name}[{key!r}] does not pickle ({error})"
        return str(error)

    def _reduce_method(self, method: types.MethodType) -> tuple[Any, ...]:
        """A decorator may have given the method another name than the one by which it is found."""
        owner = method.__self__
        if owner is self._spider or isinstance(owner, type):
            if getattr(owner, method.__name__, None) == method:
                return getattr, (owner, method.__name__)
            for holder in type(owner).__mro__:
                for name, member in vars(holder).items():
                    if member is method.__func__ and getattr(owner, name) == method:
                        return getattr, (owner, name)
        # A pickle would hold a copy of its owner, such as a middleware, and the call would go to that copy.
        raise pickle.PicklingError(f"{method.__name__} is not a method of the spider")
