"""Says what a project asks for and what an environment holds, in JSON.

This runs as a script, before anything is installed, so it imports only the standard library.
"""

from __future__ import annotations

import configparser
import importlib
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

Table = dict[str, Any]
TOML_LOCKS = ("uv.lock", "poetry.lock", "pdm.lock", "pylock.toml")


def read_toml(path: Path) -> Table:
    if not path.exists():
        return {}
    parser = importlib.import_module("tomllib" if sys.version_info >= (3, 11) else "pip._vendor.tomli")
    try:
        return dict(parser.loads(path.read_text("utf-8")))
    except ValueError as error:
        sys.exit(f"{path.name} is not valid TOML: {error}")


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def line(name: str, wanted: str, marker: str | None = None, extras: list[str] | None = None) -> str:
    return name + (f"[{','.join(extras)}]" if extras else "") + wanted + (f" ; {marker}" if marker else "")


def from_git(url: str, revision: str | None, folder: str | None = None) -> str:
    place = f" @ git+{url.removeprefix('git+')}" + (f"@{revision}" if revision else "")
    return place + (f"#subdirectory={folder}" if folder else "")


def from_path(path: str) -> str:
    return f" @ {Path(path).resolve().as_uri()}"


def locked_at(package: Table) -> str:
    """Where a package of a TOML lock file comes from. Each tool has its own words for that."""
    source: Table = next((package[key] for key in ("source", "vcs", "archive", "directory") if key in package), package)
    if source.get("type") == "git":
        commit = source.get("resolved_reference", source.get("commit-id"))
        return from_git(source["url"], commit, source.get("subdirectory"))
    if "git" in source:
        url = urlsplit(source["git"])
        folder = re.search(r"subdirectory=([^&]+)", url.query)
        address = url._replace(query="", fragment="").geturl()
        return from_git(address, url.fragment or source.get("revision"), unquote(folder[1]) if folder else None)
    path = source.get("path") or source.get("directory") or source.get("editable")
    if source.get("type") in ("directory", "file"):
        path = source["url"]
    if isinstance(path, str):
        return from_path(path)
    if "url" in source and source.get("type") != "legacy":
        return f" @ {source['url']}"
    return f"=={package['version']}" if "version" in package else ""


def pins(lock: Table) -> Iterator[str]:
    packages: list[Table] = lock.get("package") or lock.get("packages") or []
    for package in packages:
        marker = package.get("marker") or package.get("markers")
        if isinstance(marker, dict):
            marker = marker.get("main")
        forks = " or ".join(f"({fork})" for fork in package.get("resolution-markers", []))
        # Whether an extra is wanted is for the requirements to say.
        yield line(package["name"], locked_at(package), forks or (None if "extra" in (marker or "") else marker))


def poetry_range(text: str) -> str:
    """Poetry's `^1.2`, `~1.2`, `1.2` and `*` as pip writes them."""
    found = re.fullmatch(r"([\^~])\s*((\d+(?:\.\d+)*).*)", text)
    if not found or text.startswith("~="):
        return "" if text == "*" else f"=={text}" if text[0].isdigit() else text
    parts = [int(part) for part in found[3].split(".")]
    first = next((at for at, part in enumerate(parts) if part), len(parts) - 1)
    at = first if found[1] == "^" else min(1, len(parts) - 1)
    return f">={found[2]},<{'.'.join(map(str, [*parts[:at], parts[at] + 1]))}"


def from_table(name: str, wish: Table, version: str) -> str:
    """A dependency as Poetry and Pipenv write it."""
    revision = wish.get("ref") or wish.get("rev") or wish.get("tag") or wish.get("branch")
    if "git" in wish:
        version = from_git(wish["git"], revision, wish.get("subdirectory"))
    elif "path" in wish:
        version = from_path(wish["path"])
    elif "url" in wish or "file" in wish:
        version = f" @ {wish.get('url') or wish['file']}"
    return line(name, version, wish.get("markers"), wish.get("extras"))


def of_pyproject(pyproject: Table, is_locked: bool) -> Iterator[str]:
    yield from pyproject.get("project", {}).get("dependencies", [])
    for name, given in pyproject.get("tool", {}).get("poetry", {}).get("dependencies", {}).items():
        for each in given if isinstance(given, list) else [given]:
            wish = each if isinstance(each, dict) else {"version": each}
            if name == "python" or wish.get("optional"):
                continue
            if is_locked:
                yield line(name, "", wish.get("markers"), wish.get("extras"))
            else:
                yield from_table(name, wish, poetry_range(wish.get("version", "*")))


def of_folder() -> Table:
    pyproject = read_toml(Path("pyproject.toml"))
    for name in TOML_LOCKS:
        locked = list(pins(read_toml(Path(name))))
        wanted = locked if name == "pylock.toml" else list(of_pyproject(pyproject, True))
        if locked and wanted:
            return {"origin": name, "requirements": wanted, "constraints": locked}
    if Path("Pipfile.lock").exists():
        packages = json.loads(Path("Pipfile.lock").read_text("utf-8"))["default"]
        wanted = [from_table(name, wish, wish.get("version", "")) for name, wish in packages.items()]
        return {"origin": "Pipfile.lock", "requirements": wanted}
    if Path("requirements.txt").exists():
        return {"origin": "requirements.txt", "requirements": ["-r requirements.txt"]}
    if wanted := list(of_pyproject(pyproject, False)):
        return {"origin": "pyproject.toml", "requirements": wanted}
    for path in (Path("setup.py"), Path("setup.cfg")):
        if path.exists() and b"install_requires" in path.read_bytes():
            return {"origin": path.name, "requirements": ["."]}
    return {}


def of_egg() -> Table:
    required = metadata.PathDistribution(Path("EGG-INFO")).requires or []
    wanted = [each for each in required if not re.search(r"\bextra\s*==", each)]
    return {"origin": "the egg's metadata", "requirements": wanted} if wanted else {}


def declared(kind: str, project: str) -> Table:
    """The settings module and the dependencies of the project in the current folder."""
    config = configparser.ConfigParser()
    if kind == "egg":
        config.read("EGG-INFO/entry_points.txt", "utf-8")
        settings = config.get("scrapy", "settings", fallback=None)
        remedy = "The egg names no settings. Give setup() entry_points={'scrapy': ['settings = NAME.settings']}."
    else:
        config.read("scrapy.cfg", "utf-8")
        settings = config.get("settings", project, fallback=config.get("settings", "default", fallback=None))
        remedy = "scrapy.cfg names no settings. Add `default = NAME.settings` under [settings]."
    if not settings:
        sys.exit(remedy)
    found = of_egg() if kind == "egg" else of_folder()
    return {"settingsModule": settings, "requirements": [], "constraints": [], **found}


def installed() -> list[str]:
    """Each package of this interpreter, as a requirement that only it meets."""
    found: dict[str, str] = {}
    for package in metadata.distributions():
        direct = json.loads(package.read_text("direct_url.json") or "{}")
        wanted = f" @ {direct['url']}" if direct else f"=={package.version}"
        if vcs := direct.get("vcs_info"):
            wanted = f" @ {vcs['vcs']}+{direct['url']}@{vcs['commit_id']}"
        if "subdirectory" in direct:
            wanted += f"#subdirectory={direct['subdirectory']}"
        found.setdefault(canonical(package.metadata["Name"] or ""), wanted)
    return [name + wanted for name, wanted in sorted(found.items()) if name not in ("", "pip")]


def unpack(egg: str, folder: str) -> None:
    try:
        with zipfile.ZipFile(egg) as archive:
            archive.extractall(folder)
    except zipfile.BadZipFile as error:
        sys.exit(f"The egg is damaged ({error}). Build it again, and send it as binary.")


if __name__ == "__main__":
    commands: Table = {"declared": declared, "installed": installed, "unpack": unpack}
    print(json.dumps(commands[sys.argv[1]](*sys.argv[2:])))
