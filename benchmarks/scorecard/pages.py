"""The committed scores, and the manual's figures that are made from them: python -m benchmarks.scorecard.pages

A page marks a table as `<!-- scores PART -->`, and one figure as `<!-- score PART: SCORE -->`, to which `(median)`,
`(max)` or `(min)` may be added. Each ends at `<!-- end -->`.
"""

import json
import re
from pathlib import Path

import numpy as np

from benchmarks.scorecard.accuracy import Scores
from benchmarks.scorecard.comparison import Results, standard_error, values
from benchmarks.scorecard.headlines import HEADLINES, Headline

COMMITTED, ROOT = Path(__file__).with_name("scores.json"), Path(__file__).parents[2]
_MARKED = re.compile(r"(<!-- (scores?) (\w+)(?:: (.+?))? -->).*?(<!-- end -->)", re.DOTALL)


def write(path: Path, results: Results) -> None:
    """A sample a line, so that a change of scores shows plant by plant."""
    parts = (
        f'"{part}": {{\n' + ",\n".join(f' "{name}": {json.dumps(own)}' for name, own in sorted(samples.items())) + "\n}"
        for part, samples in results.items()
    )
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


def committed() -> Results:
    return json.loads(COMMITTED.read_text(encoding="utf-8"))


def commit(results: Results) -> None:
    write(COMMITTED, committed() | results)
    for page, text in renewed().items():
        page.write_text(text, encoding="utf-8")


def renewed() -> dict[Path, str]:
    """The pages whose figures are not the committed ones, as they should be."""
    results = committed()

    def filled(match: re.Match[str]) -> str:
        opening, kind, part, label, closing = match.groups()
        if kind == "scores":
            return f"{opening}\n{table(part, results[part])}\n{closing}"
        score, summary = re.fullmatch(r"(.+?)(?: \((median|max|min)\))?", label).groups()
        return opening + _number(getattr(np, summary or "mean")(values(results[part], score))) + closing

    pages = {page: page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))}
    return {page: new for page, text in pages.items() if (new := _MARKED.sub(filled, text)) != text}


def table(part: str, samples: dict[str, Scores]) -> str:
    lines = ["| Score | The twin | Simple methods | Target |", "|---|---|---|---|"]
    names = dict.fromkeys(name for own in samples.values() for name in own)
    judged = {headline.score for headline in HEADLINES[part]}
    for headline in (each for each in HEADLINES[part] if each.score in names):
        found, prefix = values(samples, headline.score), f"{headline.score}, "
        figure, error = float(headline.summary(found)), standard_error(headline, found)
        simple = [
            f"{name.removeprefix(prefix)} {_number(headline.summary(values(samples, name)))}"
            for name in names
            if name.startswith(prefix) and name not in judged
        ]
        label = headline.label[0].upper() + headline.label[1:] + (f", {headline.unit}" if headline.unit else "")
        spread = f" ± {_number(error)}" if error and headline.summary in (np.mean, np.median) else ""
        lines.append(f"| {label} | {_number(figure)}{spread} | {'; '.join(simple)} | {_target(headline, figure)} |")
    return "\n".join(lines)


def _target(headline: Headline, figure: float) -> str:
    if headline.target is None:
        return ""
    low, high = headline.target
    words = f"at most {high:g}" if low == 0 else f"at least {low:g}" if high == 100 else f"{low:g} to {high:g}"
    return words.replace("-", "−") + ("" if low <= figure <= high else ": **missed**")


def _number(value: float) -> str:
    digits = 0 if abs(value) >= 20 or value == round(value) else 1 if abs(value) >= 1 else 2
    return f"{value:,.{digits}f}".replace("-", "−")


if __name__ == "__main__":
    commit({})
