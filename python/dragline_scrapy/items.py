from __future__ import annotations

import json
from typing import Any

from scrapy.exporters import JsonLinesItemExporter

_MAX_ITEM_BYTES = 16 * 1024 * 1024


class _LastLine:
    data = b""

    def write(self, data: bytes) -> None:
        self.data = data


class ItemWriter:
    """Writes items with Scrapy's own exporter."""

    def __init__(self) -> None:
        line: Any = _LastLine()
        self._line = line
        self._strict = JsonLinesItemExporter(self._line, encoding="utf-8", allow_nan=False)
        self._lenient = JsonLinesItemExporter(self._line)

    def write(self, item: Any) -> str:
        try:
            self._strict.export_item(item)
            text: str = self._line.data[:-1].decode()
        except ValueError:
            # JSON has no NaN and no infinity, and UTF-8 no lone surrogate.
            self._lenient.export_item(item)
            text = json.dumps(json.loads(self._line.data, parse_constant=lambda _: None))
        if len(self._line.data) > _MAX_ITEM_BYTES:
            raise ValueError(f"It takes {len(self._line.data)} bytes, and the most is {_MAX_ITEM_BYTES}.")
        return text
