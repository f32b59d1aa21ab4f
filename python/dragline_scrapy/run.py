"""The program that a job's Node process starts: `scrapy crawl`, with the extension added."""

from __future__ import annotations

import logging

import scrapy
from scrapy.cmdline import execute
from scrapy.utils.project import get_project_settings

from .extension import JobExtension, Launch
from .pipe import LogHandler, Pipe

_DESCRIPTOR = 3
# A project may set these back. The consoles would open a port, and write its password into the job's log.
_DEFAULTS = {"LOG_LEVEL": "INFO", "TELNETCONSOLE_ENABLED": False, "REMOTE_CONTROL_ENABLED": False}


def main() -> None:
    pipe = Pipe(_DESCRIPTOR)
    pipe.send({"scrapy": scrapy.__version__})
    launch = Launch(pipe, pipe.receive(), LogHandler(pipe))
    logging.root.addHandler(launch.log)

    settings = get_project_settings()
    settings.setdict(_DEFAULTS, "command")
    settings.setdict(launch.job["settings"], "cmdline")
    # Or each line would come a second time, through standard error.
    settings.set("LOG_ENABLED", False, "cmdline")
    # In the base, because a spider's own EXTENSIONS take the place of the project's.
    settings["EXTENSIONS_BASE"][JobExtension.of(launch)] = -1_000_000
    arguments = [f"-a{name}={value}" for name, value in launch.job["args"].items()]
    try:
        execute(["scrapy", "crawl", launch.job["spider"], *arguments], settings)
    finally:
        if launch.extension:
            launch.extension.finish()


if __name__ == "__main__":
    main()
