"""Answers queries with parsel and Scrapy. Each line of input is a document and its queries, in JSON."""

import json
import re
import sys
import warnings

from lxml import etree, html
from parsel import Selector
from scrapy.http import HtmlResponse
from scrapy.linkextractors import LinkExtractor

warnings.simplefilter("ignore")

# lxml parses these characters, and refuses to be given them. They cross as private ones.
CONTROLS = [code for code in range(32) if chr(code) not in "\t\n\r"]
HIDE = {code: 0x10FF00 + code for code in CONTROLS}
HIDE_IN_NAME = HIDE | {ord(sign): 0x10FF00 + ord(sign) for sign in "&<>/\"'{"}
SHOW = {hidden: code for code, hidden in HIDE_IN_NAME.items()}


def build(nodes):
    """An lxml tree from nodes in document order, each [parent, name, attributes] or [parent, kind, text]."""
    made = []
    for parent, name, content in nodes:
        node = None
        if name == "#text":
            above, text = made[parent], content.translate(HIDE)
            last = next(reversed(above), None)
            if last is None:
                above.text = (above.text or "") + text
            else:
                last.tail = (last.tail or "") + text
        elif name == "#comment":
            made[parent].append(etree.Comment())
            made[parent][-1].text = content.translate(HIDE)
        else:
            node = html.html_parser.makeelement(name.translate(HIDE_IN_NAME))
            for key, value in content:
                node.set(key.translate(HIDE_IN_NAME), value.translate(HIDE))
            if parent is not None:
                made[parent].append(node)
        made.append(node)
    return made[0]


def answer(response, selector, query):
    if "links" in query:
        options = {re.sub("[A-Z]", lambda m: "_" + m[0].lower(), key): value for key, value in query["links"].items()}
        links = LinkExtractor(**options).extract_links(response)
        return [[link.url, link.text.translate(SHOW), link.nofollow] for link in links]
    found = selector.css(query["css"]) if "css" in query else selector.xpath(query["xpath"])
    if "inside" in query:
        found = found.xpath(query["inside"])
    texts = found.re(query["re"]) if "re" in query else found.getall()
    return [text if text.isascii() else text.translate(SHOW) for text in texts]


def attempt(*arguments):
    try:
        return answer(*arguments)
    except Exception:
        return "refused"


for line in sys.stdin:
    job = json.loads(line)
    response = HtmlResponse(job["url"], body=job["text"], encoding="utf-8")
    if "nodes" in job:
        selector = Selector(root=build(job["nodes"]), type="html")
    else:
        selector = Selector(job["text"], type=job["type"], namespaces=job.get("namespaces"))
    response._cached_selector = selector
    print(json.dumps([attempt(response, selector, query) for query in job["queries"]]), flush=True)
