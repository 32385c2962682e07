"""An MkDocs hook that lets `nav` hold patterns, such as `tasks/*`."""

from collections.abc import Iterator
from glob import has_magic
from pathlib import PurePosixPath
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import Files


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Give each page that `nav` does not name to the longest pattern that fits it."""
    entries = list(_entries(config.nav))
    patterns = {entry: [] for entry in sorted(filter(has_magic, entries), key=len, reverse=True)}
    for file in files.documentation_pages():
        if file.inclusion.is_in_nav() and file.src_uri not in entries:
            best = next(filter(PurePosixPath(file.src_uri).match, patterns))
            patterns[best].append(file.src_uri)
    config.nav = _expanded(config.nav, patterns)


def _entries(nav: Any) -> Iterator[str]:
    if isinstance(nav, str):
        yield nav
    else:
        for entry in nav.values() if isinstance(nav, dict) else nav:
            yield from _entries(entry)


def _expanded(nav: Any, patterns: dict[str, list[str]]) -> Any:
    if isinstance(nav, str):
        return nav
    if isinstance(nav, dict):
        return {title: _expanded(entry, patterns) for title, entry in nav.items()}
    entries = []
    for entry in nav:
        entries += (
            patterns.get(entry, [entry]) if isinstance(entry, str) else [_expanded(entry, patterns)]
        )
    return entries
