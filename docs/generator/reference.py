"""The reference pages. Each is a function that yields paragraphs, and whose docstring is the page's title."""

from pathlib import Path

from docs.generator import interfaces, registers, schemas, thresholds
from docs.generator.markdown import ROOT

PAGES = (
    schemas.configuration,
    interfaces.commands,
    schemas.routes,
    schemas.documents,
    interfaces.topics,
    interfaces.tables,
    registers.signals,
    registers.codes,
    registers.parameters,
    schemas.campaign_files,
    registers.factors,
    thresholds.thresholds,
    schemas.monitoring,
    interfaces.python,
)
_NOTICE = "<!-- `make reference` writes this page from the code. Change the code, and not this page. -->"


def stale_pages() -> dict[Path, str]:
    """The pages that differ from the code, as they should be."""
    texts = {
        ROOT / f"docs/reference/{page.__name__.replace('_', '-')}.md": "\n\n".join(
            filter(None, [f"# {page.__doc__}", _NOTICE, *page()])
        )
        + "\n"
        for page in PAGES
    }
    return {path: text for path, text in texts.items() if not path.exists() or path.read_text(encoding="utf-8") != text}
