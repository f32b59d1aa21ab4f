"""Runs a Scrapy project as a Dragline job."""
