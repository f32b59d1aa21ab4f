import os

from scrapy.linkextractors import LinkExtractor
from scrapy.spiders import CrawlSpider, Rule


class Broad(CrawlSpider):
    name = "broad"
    start_urls = os.environ["START_URLS"].split()
    rules = [Rule(LinkExtractor(), callback="parse_page", follow=True)]
    # What Scrapy's page on broad crawls advises.
    custom_settings = {
        "SCHEDULER_PRIORITY_QUEUE": "scrapy.pqueues.DownloaderAwarePriorityQueue",
        "REACTOR_THREADPOOL_MAXSIZE": 20,
    }

    def parse_page(self, response):
        yield {
            "url": response.url,
            "title": response.css("title::text").get(),
            "headings": response.css("h2::text").getall(),
        }
