"""An MkDocs hook that makes links which work in the repository work in the site too.

The README becomes the front page. A linked script, notebook or folder gets a page under source/.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"

_CODE_OR_LINK = re.compile(r"(?s:(`+).+?\1)|(?<=\]\()(?P<target>(?!\w+:)[^)#\s]+)")
_LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml", ".txt": "", "": ""}


def on_files(files: Files, config: MkDocsConfig) -> None:
    site = _Site(files, config)
    for file in files.documentation_pages():
        if file.abs_src_path:
            folder = Path(file.abs_src_path).parent
            file.content_string = site.relinked(file.content_string, folder, file.src_uri)
    site.uri_of(ROOT / "README.md")


class _Site:
    def __init__(self, files: Files, config: MkDocsConfig) -> None:
        self._files, self._config = files, config
        self._uris: dict[Path, str] = {}
        for file in files:
            if not file.inclusion.is_excluded():
                self._uris[DOCS / file.src_uri] = file.src_uri
        self._uris |= config.extra["reference_pages"]

    def relinked(self, markdown: str, folder: Path, uri: str) -> str:
        """Turn links from a folder of the repository into links from a page of the site."""

        def link(match: re.Match[str]) -> str:
            path = (folder / (match["target"] or "")).resolve()
            if not (match["target"] and path.exists() and path.is_relative_to(ROOT)):
                return match[0]  # MkDocs reports a broken link
            return posixpath.relpath(self.uri_of(path), posixpath.dirname(uri) or ".")

        return _CODE_OR_LINK.sub(link, markdown)

    def uri_of(self, path: Path) -> str:
        """Where the site shows a file or a folder. It is added if it is not there yet."""
        if path not in self._uris:
            name, markdown = path.relative_to(ROOT).as_posix(), _page_of(path)
            if markdown is None:
                self._uris[path] = f"source/{name}"
                self._add(self._uris[path], path.read_bytes())
            else:
                # MkDocs would take a README.md for its folder's index, and skip a dot file.
                flat = re.sub(r"[/.]", "-", name)
                uri = self._uris[path] = "index.md" if name == "README.md" else f"source/{flat}.md"
                self._add(uri, self.relinked(markdown, path.parent, uri))
        return self._uris[path]

    def _add(self, uri: str, content: str | bytes) -> None:
        inclusion = InclusionLevel.INCLUDED if uri == "index.md" else InclusionLevel.NOT_IN_NAV
        self._files.append(File.generated(self._config, uri, content=content, inclusion=inclusion))


def _page_of(path: Path) -> str | None:
    """The Markdown that shows a file or a folder; None for a file that is copied as it is."""
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(each.name for each in path.glob("[!.]*") if each.name != "__pycache__")
        return title + "".join(f"- [`{name}`]({path.name}/{name})\n" for name in names)
    if path.suffix == ".md":
        return path.read_text("utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(path.read_text("utf-8"))["cells"]
        texts = [("".join(cell["source"]), cell["cell_type"] == "code") for cell in cells]
        return "\n\n".join(_fenced(text, "python") if code else text for text, code in texts)
    if path.suffix in _LANGUAGES:
        return title + _fenced(path.read_text("utf-8"), _LANGUAGES[path.suffix])
    return None


def _fenced(code: str, language: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````"
