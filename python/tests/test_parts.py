"""The parts that need no crawl. `test/python/` runs whole jobs."""

import functools
import json
from types import SimpleNamespace

import pytest
from scrapy import FormRequest, Request, Spider
from scrapy.core.engine import ExecutionEngine

from dragline_scrapy import hooks
from dragline_scrapy.items import ItemWriter
from dragline_scrapy.memory import Attributes, State
from dragline_scrapy.stored import Shelf

URL = "http://shop.example/"


def nameless(method):
    def wrapper(self, response):
        return method(self, response)

    return wrapper


class Shop(Spider):
    name = "shop"
    seen = set()

    @nameless
    def decorated(self, response):
        return self


class Waiting(Request):
    def __init__(self, url, seconds):
        super().__init__(url)
        self.seconds = seconds


class Helper:
    def parse(self, response):
        pass


def after_a_kill(request, spider):
    reasons = []
    [data] = Shelf(Shop(), reasons.append).put([request], [])
    assert reasons == []
    return Shelf(spider, reasons.append).take(1, data).request


def test_this_release_has_every_hook():
    assert hooks.missing() is None


def test_a_hook_that_has_moved_is_named(monkeypatch):
    monkeypatch.delattr(ExecutionEngine, "_handle_downloader_output")
    assert "_handle_downloader_output" in hooks.missing()


def test_a_request_comes_back_whole_and_bound_to_the_new_spider():
    old, new = Shop(), Shop()
    form = FormRequest(URL, old.decorated, formdata={"a": "é"}, meta={"spider": old}, errback=functools.partial(print))
    [data] = Shelf(old, pytest.fail).put([form], [])
    back = Shelf(new, pytest.fail).take(1, data).request
    assert (type(back), back.method, back.body, back.headers) == (FormRequest, "POST", form.body, form.headers)
    assert back.callback(None) is back.meta["spider"] is new
    assert after_a_kill(Waiting(URL, 3), new).seconds == 3


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"callback": lambda _: None}, "its callback <lambda> is not a method of the spider"),
        ({"errback": Helper().parse}, "its errback parse is not a method of the spider"),
        ({"meta": {"rows": (row for row in ())}}, "its meta['rows'] does not pickle"),
        ({"body": b"x" * 5_000_000}, "and the most is"),
    ],
)
def test_a_request_that_cannot_be_stored_says_why_and_still_runs(options, reason):
    reasons = []
    shelf, request = Shelf(Shop(), reasons.append), Request(URL, **options)
    assert shelf.take(1, shelf.put([request], [])[0]).request is request
    assert reason in reasons[0]


def test_only_a_change_to_what_requests_share_is_noticed():
    shelf, shared = Shelf(Shop(), pytest.fail), []
    data = shelf.put([Request(URL, meta={"shared": shared, "own": []}) for _ in range(2)], [])
    taken = shelf.take(1, data[0])
    taken.note_shared(shelf)
    taken.request.meta["own"].append(1)
    assert not taken.has_changed_shared(shelf)
    taken.request.meta["shared"].append(1)
    assert taken.has_changed_shared(shelf)
    assert shared == [1]


def test_an_attribute_that_pages_change_is_named_and_one_that_the_start_changes_is_not():
    spider, reasons = Shop(), []
    engine = SimpleNamespace(scraper=SimpleNamespace(itemproc=SimpleNamespace(middlewares=[])))
    attributes = Attributes(SimpleNamespace(spider=spider, engine=engine), reasons.append)
    attributes.begin()
    with attributes.starting():
        spider.offset = 1
    spider.state = {"count": 1}
    attributes.check()
    assert reasons == []
    spider.seen.add(1)
    attributes.check()
    assert "Shop changes its attribute seen" in reasons[0]


def test_an_argument_named_state_is_left_alone():
    spider = Shop(state="Ohio")
    State(spider, None, Shelf(spider, pytest.fail), pytest.fail)
    assert spider.state == "Ohio"


def test_an_item_is_always_json():
    write = ItemWriter().write
    assert write({"name": "é", "id": 2**70}) == '{"name": "é", "id": 1180591620717411303424}'
    assert json.loads(write({"a": float("inf"), "b": "\ud800"})) == {"a": None, "b": "\ud800"}
    with pytest.raises(TypeError):
        write({"raw": object()})
