"""Writes items.jsonl with what trafilatura and extruct find in each page of a folder, and trafilatura's CPU time."""
import json
import pathlib
import sys
import time

import lxml.html
import trafilatura
from extruct.jsonld import JsonLdExtractor


def json_ld(page):
    """A list for each block, or None for one that extruct gives up on. Its own entry point would give up on the page."""
    tree = lxml.html.fromstring(page or b"<html>", parser=lxml.html.HTMLParser(encoding="utf-8"))
    for script in tree.xpath('//script[@type="application/ld+json"]'):
        try:
            yield JsonLdExtractor().extract_items(script)
        except ValueError:
            if (script.text or "").strip():
                yield None


with open("items.jsonl", "w") as items:
    for path in sorted(pathlib.Path(sys.argv[1]).glob("*.html")):
        page = path.read_bytes()
        start = time.process_time()
        text = trafilatura.extract(page) or ""
        cpu = time.process_time() - start
        print(json.dumps({"id": path.stem, "text": text, "cpu": cpu, "blocks": list(json_ld(page))}), file=items)
