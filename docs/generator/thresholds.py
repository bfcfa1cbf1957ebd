"""The named constants of the methods, found in the source with their comments."""

import ast
import re
from collections.abc import Iterator

from docs.generator.markdown import ROOT, code, sentence, table
from docs.generator.source import Source

PARTS = {
    "Screening": ("screening", "multiplexer.py", "room_air.py", "velocities.py"),
    "Estimation": ("estimation",),
    "Prediction": ("prediction",),
    "Advice and trials": ("decisions",),
    "Baseline and alarms": ("usual", "alarms"),
    "Reconciliation and reports": ("inventory",),
}
_UNITS = ("HOUR", "QUARTER", "WEEK", "TINY", "AS_N2O")
_OF_ALL = re.compile(r"All are [^.]*\.")  # a comment that speaks for a file's constants together
_LONGEST_VALUE = 160  # characters; a longer one is a table, which is better read in the code


def _is_a_setting(names: list[str], value: ast.expr) -> bool:
    """A public constant that is made of numbers or durations. Column indices and lookups are not."""
    nodes = list(ast.walk(value))
    has_number = any(
        (isinstance(node, ast.Constant) and type(node.value) in (int, float))
        or (isinstance(node, ast.Name) and node.id in ("MINUTE", "HOUR", "DAY"))
        for node in nodes
    )
    is_derived = any(
        isinstance(node, ast.Subscript | ast.comprehension | ast.Lambda | ast.JoinedStr)
        or (isinstance(node, ast.Name) and node.id in ("range", "slice", "len"))
        for node in nodes
    )
    return has_number and not is_derived and all(re.fullmatch(r"[A-Z][A-Z_\d]*", name) for name in names)


def rows(module: Source) -> Iterator[tuple[str, str, str]]:
    for names, value, statement in module.assignments():
        if _is_a_setting(names, value) and names[0] not in _UNITS:
            text = re.sub(r"\b(math|np)\.", "", ast.unparse(value))
            shown = code(text) if len(text) <= _LONGEST_VALUE else "A table in the code"
            yield code(*names), shown, sentence(_OF_ALL.sub("", module.comment(statement)))


def thresholds() -> Iterator[str]:
    """Thresholds and constants"""
    yield (
        "These are the named constants of the methods, with their comments. They are not configurable. Times are in "
        "seconds unless a name or a comment says otherwise. *Assumed* is a judgement, *tuned* was chosen on "
        "simulated plants, and *published* comes from a source. None has been tried on a real biofilter."
    )
    for heading, parts in PARTS.items():
        yield f"## {heading}"
        for part in (ROOT / "twin" / name for name in parts):
            for path in sorted(part.rglob("*.py")) if part.is_dir() else [part]:
                if found := list(rows(module := Source(path))):
                    yield f"### `{path.relative_to(ROOT / 'twin').as_posix()}`"
                    yield " ".join([sentence(module.docstring.split("\n\n")[0]), *_OF_ALL.findall(module.text)])
                    yield table(("Name", "Value", "Comment"), found)
