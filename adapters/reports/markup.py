"""The pieces of the page. Text is escaped unless it is Html."""

import html
from collections.abc import Collection, Iterable, Sequence

NO_FIGURE = "—"
STYLE = """
@page { size: A4; margin: 14mm 12mm }
@page { @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font: 13px/1.4 system-ui, sans-serif; color: #222; background: #fff; width: 700px; margin: 2rem auto }
@media print { body { margin: 0 auto; font-size: 11.5px } }
h1 { font-size: 1.8em; margin: 0 0 .2em }
h2 { font-size: 1.25em; margin: 1.6em 0 .5em; border-bottom: 2px solid #0072b2 }
h3 { font-size: 1em; margin: 1.2em 0 .3em }
h2, h3, h2 + p { break-after: avoid }
h1, p, li, td { overflow-wrap: break-word }
p { margin: .5em 0 }
table { border-collapse: collapse; width: 100%; margin: .5em 0; font-variant-numeric: tabular-nums }
th, td { padding: .22em .45em; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top; max-width: 300px }
th { border-bottom-color: #555; vertical-align: bottom }
.number { text-align: right }
td.number { white-space: nowrap }
.even table { table-layout: fixed }
.even th:first-child { width: 30% }
.parts { font-size: .92em }
.parts td:first-child { min-width: 6.3em; max-width: 11em }
.strong td { font-weight: 600 }
tr, figure, li, .short { break-inside: avoid }
figure { margin: .6em 0 }
small { display: block; color: #555; font-size: .88em; font-weight: 400 }
.headline { display: flex; gap: 10px; margin: 1em 0 }
.headline div { flex: 1; border: 1px solid #bbb; border-radius: 4px; padding: .5em .7em }
.headline b { font-size: 1.45em }
.statement { break-after: page }
.statement .total { border: 2px solid #0072b2; flex: 1.5 }
.statement .total b { font-size: 1.9em }
.statement h2 { margin-top: 1.1em }
.statement ul { margin: .3em 0; padding-left: 1.3em }
.signature { display: flex; gap: 18px; margin-top: 1.4em; break-inside: avoid }
.signature small { flex: 1; border-top: 1px solid #555; margin-top: 3.2em }
.verdict { border: 1px solid #bbb; border-left: 4px solid #0072b2; margin: .8em 0; padding: .1em .8em }
.verdict.doubtful { border-left-color: #d55e00 }
.verdict ul { margin: .3em 0 .6em; padding-left: 1.3em }
.warnings { border-left: 4px solid #e69f00; margin: 1em 0; padding: .1em 0 .1em 1.8em }
"""


class Html(str):
    """Markup that is safe as it stands."""


def joined(*pieces: str) -> Html:
    return Html("".join(piece if isinstance(piece, Html) else html.escape(piece) for piece in pieces))


def tag(name: str, *content: str, kind: str = "") -> Html:
    attribute = f' class="{kind}"' if kind else ""
    return Html(f"<{name}{attribute}>{joined(*content)}</{name}>")


def noted(text: str, note: str) -> Html:
    return joined(text, tag("small", note) if note else "")


def box(label: str, figure: str, unit: str, *notes: str, kind: str = "") -> Html:
    return tag("div", tag("small", label), tag("b", figure), f" {unit}", *(tag("small", n) for n in notes), kind=kind)


def table(head: Sequence[str], rows: Iterable[Sequence[str]], *, texts: int = 1, strong: Collection[int] = ()) -> Html:
    """The first `texts` columns hold text, and the rest numbers. `strong` are the places of rows to stress."""

    def row(cell: str, cells: Sequence[str], kind: str = "") -> Html:
        return tag("tr", *(tag(cell, text, kind="number" * (at >= texts)) for at, text in enumerate(cells)), kind=kind)

    body = [row("td", cells, "strong" * (place in strong)) for place, cells in enumerate(rows)]
    return tag("table", tag("thead", row("th", head)), tag("tbody", *body), kind="short" * (len(body) < 16))
