"""Names and their comments, as the source code has them."""

import ast
import io
import tokenize
from functools import cache
from pathlib import Path

from docs.generator.markdown import ROOT


class Source:
    def __init__(self, path: Path) -> None:
        self.text = path.read_text(encoding="utf-8")
        self.tree = ast.parse(self.text)
        self.docstring = ast.get_docstring(self.tree) or ""
        self._beside: dict[int, str] = {}
        self._alone: dict[int, str] = {}
        for token in tokenize.generate_tokens(io.StringIO(self.text).readline):
            if token.type == tokenize.COMMENT and not token.string.startswith(("# fmt:", "# noqa", "# type:")):
                comments = self._alone if token.line.lstrip().startswith("#") else self._beside
                comments[token.start[0]] = token.string.lstrip("# ")

    def assignments(self) -> list[tuple[list[str], ast.expr, ast.stmt]]:
        """Those of the module's top level: the names, the value, and the statement."""
        found: list[tuple[list[str], ast.expr, ast.stmt]] = []
        for node in self.tree.body:
            if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                found.append(([name.id for name in ast.walk(target) if isinstance(name, ast.Name)], node.value, node))
        return found

    def comment(self, node: ast.stmt | ast.expr) -> str:
        """The lines just above it, and then the comment at the end of its first line."""
        first = node.lineno
        while first - 1 in self._alone:
            first -= 1
        lines = [self._alone[line] for line in range(first, node.lineno)]
        return " ".join([*lines, self._beside.get(node.lineno, "")]).strip()

    def members(self, name: str) -> dict[str, str]:
        """The texts of a Literal, or the keys of a dict, each with its comment."""
        value = next(value for names, value, _ in self.assignments() if name in names)
        texts = value.keys if isinstance(value, ast.Dict) else ast.walk(value)
        return {str(text.value): self.comment(text) for text in texts if isinstance(text, ast.Constant)}


@cache
def source(path: str) -> Source:
    return Source(ROOT / path)
