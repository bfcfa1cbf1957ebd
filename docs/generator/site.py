"""Hooks for MkDocs, which make the site whole without the repository, a server or a network."""

import json
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
OUTSIDE = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
SHIM = "iframe-worker.js"  # unless a script has this name, the theme loads one from the network
_LINK = re.compile(r"(?<=\]\()(?!\w+://)[^)#\s]+")


def _place(target: Path) -> str:
    """In the site, of a file in the repository. A source file becomes text, which a browser shows."""
    if target in OUTSIDE:
        return OUTSIDE[target]
    return target.relative_to(DOCS).as_posix() if DOCS in target.parents else f"files/{target.name}.txt"


def on_files(files: Any, config: Any) -> Any:
    targets = set(OUTSIDE)
    for page in (*OUTSIDE, *DOCS.rglob("*.md")):
        targets |= {(page.parent / link).resolve() for link in _LINK.findall(page.read_text(encoding="utf-8"))}
    for target in sorted(targets):
        if DOCS not in target.parents and target.is_file():
            files.append(File.generated(config, _place(target), abs_src_path=str(target)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    folder, here = Path(page.file.abs_src_path).parent, Path(page.file.src_uri).parent
    return _LINK.sub(lambda link: os.path.relpath(_place((folder / link[0]).resolve()), here), markdown)


def on_post_build(config: Any) -> None:
    """A page that is opened as a file may not load a worker from another file, so the search gets its code as text."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    source = f"URL.createObjectURL(new Blob([{json.dumps(worker.read_text(encoding='utf-8'))}]))"
    (site / SHIM).write_text(
        f"Worker = class extends Worker {{ constructor() {{ super({source}) }} }}\n", encoding="utf-8"
    )
