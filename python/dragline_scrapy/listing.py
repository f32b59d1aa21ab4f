"""Writes the names of a project's spiders to a file, as JSON. The project may print what it likes meanwhile."""

import importlib
import json
import sys
from pathlib import Path

from scrapy.utils.misc import load_object
from scrapy.utils.project import get_project_settings


def main() -> None:
    settings = get_project_settings()
    loader = load_object(settings["SPIDER_LOADER_CLASS"]).from_settings(settings.frozencopy())
    Path(sys.argv[1]).write_text(json.dumps(sorted(loader.list())), "utf-8")
    # A Scrapy that does not fit its Twisted should fail the deploy rather than every job.
    importlib.import_module("scrapy.core.downloader.handlers.http11")


if __name__ == "__main__":
    main()
