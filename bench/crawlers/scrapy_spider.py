import os

from scrapy.linkextractors import LinkExtractor
from scrapy.spiders import CrawlSpider, Rule


class Manual(CrawlSpider):
    name = "manual"
    allowed_domains = ["127.0.0.1"]
    start_urls = os.environ["START_URLS"].split()
    rules = [Rule(LinkExtractor(allow=r"/copy\d+/[^?#]*\.html(#|$)"), callback="parse_page", follow=True)]

    def parse_page(self, response):
        yield {
            "url": response.url,
            "title": response.css("title::text").get(),
            "headings": ["".join(heading.css("::text").getall()) for heading in response.css("h2")],
        }
