import os

import scrapy
from scrapy_playwright.page import PageMethod


class Shop(scrapy.Spider):
    name = "shop"
    custom_settings = {
        "DOWNLOAD_HANDLERS": {"http": "scrapy_playwright.handler.ScrapyPlaywrightDownloadHandler"},
        "PLAYWRIGHT_LAUNCH_OPTIONS": {
            "executable_path": os.environ["CHROMIUM_PATH"],
            "args": ["--disable-gpu", os.environ["CHROMIUM_FLAG"]],
        },
    }

    async def start(self):
        for n in range(int(os.environ["PAGES"])):
            meta = {
                "playwright": True,
                "playwright_page_goto_kwargs": {"wait_until": "domcontentloaded"},
                "playwright_page_methods": [PageMethod("wait_for_selector", ".price", state="attached")],
            }
            yield scrapy.Request(f"{os.environ['SITE']}/item/{n}", meta=meta)

    def parse(self, response):
        yield {"name": response.css("h1::text").get(), "price": response.css(".price::text").get()}
