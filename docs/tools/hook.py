"""A hook for MkDocs. Pages link to examples and sources in the repository, so each of those gets a page of the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[2]
_LINK_TO_SOURCE = re.compile(r"\]\(\.\./([^)#]+)\)")
_FENCE = "````"


def on_files(files: Files, config: Any) -> Files:
    linked = {name for page in files.documentation_pages() for name in _LINK_TO_SOURCE.findall(page.content_string)}
    for name in sorted(linked):
        if (path := _ROOT / name).exists():
            files.append(File.generated(config, f"source/{name}.md", content=_listing(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    return markdown if page.file.generated_by else _LINK_TO_SOURCE.sub(r"](source/\1.md)", markdown)


def _listing(path: Path) -> str:
    files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    texts = ((file.relative_to(_ROOT), file.read_text(errors="replace")) for file in files)
    return "\n".join(f"# {name}\n\n{_FENCE}\n{text}\n{_FENCE}\n" for name, text in texts)
