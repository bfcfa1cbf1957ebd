"""The committed scores, and the manual's figures that are made from them: python -m benchmarks.scorecard.pages

A page marks what is to be filled, and ends it with `<!-- end -->`:

- `<!-- scores PART -->` is a part's table, with a plot where the twin has simple methods beside it.
- `<!-- score PART: SCORE -->` is one mean. `(median)`, `(max)` or `(min)` may follow the score.
- `<!-- missed list -->` lists the targets that are missed, and `<!-- missed count -->` counts them.
- `<!-- validation PERIOD ... -->` is a table from docs/evidence/validation.csv.
"""

import json
import re
from pathlib import Path

import numpy as np

from benchmarks.scorecard.accuracy import Scores
from benchmarks.scorecard.comparison import Results, standard_error, values
from benchmarks.scorecard.headlines import HEADLINES, Headline
from docs.generator import plots, validation

COMMITTED, ROOT = Path(__file__).with_name("scores.json"), Path(__file__).parents[2]
EVIDENCE = ROOT / "docs/evidence"
_MARKED = re.compile(r"(<!-- (scores?|missed|validation) (.+?) -->).*?(<!-- end -->)", re.DOTALL)
_CAPTION = "Each dot is one plant or period, and each bar is their median"
_MOST_PANELS = 3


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
    """The pages and plots whose figures are not the committed ones, as they should be."""
    results, drawings = committed(), {EVIDENCE / "validation.svg": validation.panels()}

    def filled(match: re.Match[str]) -> str:
        opening, kind, subject, closing = match.groups()
        if kind == "score":
            return opening + _figure(results, subject) + closing
        if subject == "count":
            return f"{opening}{len(missed(results))} of its {len(_targets(results))} targets{closing}"
        if kind != "scores":
            text = "\n".join(missed(results)) or "None." if kind == "missed" else validation.table(subject.split())
        elif panels := _panels(subject, results[subject]):
            drawings[EVIDENCE / f"{subject}.svg"] = panels
            text = f"{table(subject, results[subject])}\n\n![{_CAPTION}]({subject}.svg)\n\n*{_CAPTION}.*"
        else:
            text = table(subject, results[subject])
        return f"{opening}\n\n{text}\n\n{closing}"

    pages = {page: page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))}
    stale = {page: new for page, text in pages.items() if (new := _MARKED.sub(filled, text)) != text}
    return stale | {path: plots.drawn(panels) for path, panels in drawings.items() if plots.is_stale(path, panels)}


def _figure(results: Results, subject: str) -> str:
    part, score, summary = re.fullmatch(r"(\w+): (.+?)(?: \((median|max|min)\))?", subject).groups()
    if not len(found := values(results.get(part, {}), score)):
        raise KeyError(f"the manual quotes {subject!r}, which is not among the committed scores")
    return _number(getattr(np, summary or "mean")(found))


def _targets(results: Results) -> list[tuple[str, Headline, float]]:
    return [
        (part, headline, float(headline.summary(found)))
        for part, samples in results.items()
        for headline in HEADLINES[part]
        if headline.target and len(found := values(samples, headline.score))
    ]


def missed(results: Results) -> list[str]:
    return [
        f"- `{part}`, {headline.label}: {_number(figure)}{_unit(headline)}, where the target is {_range(headline)}."
        for part, headline, figure in _targets(results)
        if not headline.target[0] <= figure <= headline.target[1]
    ]


def _unit(headline: Headline) -> str:
    return " " * (headline.unit not in ("%", "")) + headline.unit


def _rivals(part: str, samples: dict[str, Scores], headline: Headline) -> dict[str, str]:
    """The simple methods that have this score, each with its own name for it."""
    names = dict.fromkeys(name for own in samples.values() for name in own)
    judged, prefix = {each.score for each in HEADLINES[part]}, f"{headline.score}, "
    return {name.removeprefix(prefix): name for name in names if name.startswith(prefix) and name not in judged}


def _panels(part: str, samples: dict[str, Scores]) -> list[plots.Panel]:
    """Errors and savings show how plants differ. A coverage or an interval score says little of one plant."""
    return [
        plots.Panel(
            _title(headline, headline.score),
            {name: values(samples, score).tolist() for name, score in ({"the twin": headline.score} | rivals).items()},
        )
        for headline in HEADLINES[part]
        if (rivals := _rivals(part, samples, headline)) and not re.search("coverage|interval|threefold", headline.score)
    ][:_MOST_PANELS]


def _title(headline: Headline, label: str) -> str:
    return label[0].upper() + label[1:] + (f", {headline.unit}" if headline.unit else "")


def table(part: str, samples: dict[str, Scores]) -> str:
    lines = ["| Score | The twin | Simple methods | Target |", "|---|---|---|---|"]
    names = dict.fromkeys(name for own in samples.values() for name in own)
    for headline in (each for each in HEADLINES[part] if each.score in names):
        found = values(samples, headline.score)
        figure, error = float(headline.summary(found)), standard_error(headline, found)
        simple = [
            f"{name} {_number(headline.summary(values(samples, score)))}"
            for name, score in _rivals(part, samples, headline).items()
        ]
        label = _title(headline, headline.label)
        spread = f" ± {_number(error)}" if error and headline.summary in (np.mean, np.median) else ""
        lines.append(f"| {label} | {_number(figure)}{spread} | {'; '.join(simple)} | {_target(headline, figure)} |")
    return "\n".join(lines)


def _target(headline: Headline, figure: float) -> str:
    if headline.target is None:
        return ""
    return _range(headline) + ("" if headline.target[0] <= figure <= headline.target[1] else ": **missed**")


def _range(headline: Headline) -> str:
    low, high = headline.target
    words = f"at most {high:g}" if low == 0 else f"at least {low:g}" if high == 100 else f"{low:g} to {high:g}"
    return words.replace("-", "−")


def _number(value: float) -> str:
    digits = 0 if abs(value) >= 20 or value == round(value) else 1 if abs(value) >= 1 else 2
    return f"{value:,.{digits}f}".replace("-", "−")


if __name__ == "__main__":
    commit({})
