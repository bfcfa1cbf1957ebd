"""Parameter sets: checked values for every parameter, and the document in which a set is saved."""

import difflib
import math
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError
from twin.model.fiat2019 import DEFINITIONS

FORMAT = 1
NAMES = tuple(DEFINITIONS)
COLUMN = {name: index for index, name in enumerate(NAMES)}
PUBLISHED_SET = "fiat2019"
LIVE_SET = "seine-aval-2"
_SETS_FOLDER = files("twin.model") / "sets"
PARAMETER_SETS = (
    PUBLISHED_SET,
    *sorted(file.name.removesuffix(".toml") for file in _SETS_FOLDER.iterdir() if file.name.endswith(".toml")),
)


class Parameters(Mapping[str, float]):
    """An immutable set of values. Those not given are the published ones.

    `covariance` is that of the logarithms of the parameters named in `uncertain`, where a calibration gave one.
    """

    def __init__(
        self,
        values: Mapping[str, float] | None = None,
        name: str = "custom",
        *,
        uncertain: tuple[str, ...] = (),
        covariance: Any = (),
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        self.name = name
        self._values = {key: float(definition.value) for key, definition in DEFINITIONS.items()}
        self._values |= {key: _checked(key, value) for key, value in (values or {}).items()}
        _check_together(self._values)
        self.uncertain = tuple(uncertain)
        self.covariance = _checked_covariance(self.uncertain, covariance)
        self.provenance = dict(provenance or {})

    def __getitem__(self, key: str) -> float:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Parameters({self.name!r})"

    def replace(self, /, **values: float) -> "Parameters":
        return Parameters(
            self._values | values,
            self.name,
            uncertain=self.uncertain,
            covariance=self.covariance,
            provenance=self.provenance,
        )

    def vector(self) -> NDArray[np.float64]:
        """The values in the order of NAMES, as the solver takes them."""
        return np.array(list(self._values.values()))

    def to_document(self) -> dict[str, Any]:
        changed = {key: value for key, value in self._values.items() if value != DEFINITIONS[key].value}
        document = {"format": FORMAT, "name": self.name, "base": PUBLISHED_SET, "parameters": changed}
        if self.uncertain:
            document["covariance"] = {"names": list(self.uncertain), "log": self.covariance.tolist()}
        if self.provenance:
            document["provenance"] = self.provenance
        return document

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Parameters":
        tables = ("parameters", "covariance", "provenance")
        for key in document.keys() - {"format", "name", "base", *tables}:
            raise InputError(f"unknown key {key!r}; values go under [parameters]")
        for key in tables:
            if not isinstance(document.get(key, {}), Mapping):
                raise InputError(f"{key} must be a table, written [{key}]")
        if document.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"format is {document['format']!r}, not the number {FORMAT}; a higher one needs an upgrade of baftwin"
            )
        base = parameter_set(str(document.get("base", PUBLISHED_SET)))
        covariance = document.get("covariance", {})
        if not isinstance(covariance.get("names", []), list):
            raise InputError("covariance.names must be a list of parameter names")
        return cls(
            {**base, **document.get("parameters", {})},
            str(document.get("name", "custom")),
            uncertain=tuple(map(str, covariance.get("names", ()))),
            covariance=covariance.get("log", ()),
            provenance=document.get("provenance"),
        )


@cache
def parameter_set(name: str = PUBLISHED_SET) -> Parameters:
    """One of the sets that ship with baftwin."""
    if name not in PARAMETER_SETS:
        raise InputError(f"there is no parameter set {name!r}; the sets are {', '.join(PARAMETER_SETS)}")
    if name == PUBLISHED_SET:
        return Parameters(name=name)
    return Parameters.from_document(tomllib.loads((_SETS_FOLDER / f"{name}.toml").read_text(encoding="utf-8")))


def require_known(name: str) -> None:
    if name not in DEFINITIONS:
        by_lower_case = {known.lower(): known for known in NAMES}
        close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
        hint = f"did you mean {by_lower_case[close[0]]!r}?" if close else "docs/reference/parameters.md lists them"
        raise InputError(f"there is no parameter {name!r}; {hint}")


def _checked(name: str, value: object) -> float:
    require_known(name)
    definition = DEFINITIONS[name]
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not math.isfinite(value):
        raise InputError(f"parameter {name} is {value!r}, not a finite number")
    if not definition.low <= float(value) <= definition.high:
        allowed = f"{definition.low:g} to {definition.high:g} {definition.unit}"
        raise InputError(f"parameter {name} is {value:g}; it must be from {allowed}")
    return float(value)


def _check_together(values: Mapping[str, float]) -> None:
    if values["f_XI"] + values["f_XH"] > 1:
        raise InputError("parameters f_XI and f_XH are shares of the same COD, so their sum must be at most 1")
    if values["downflow"] not in (0, 1):
        raise InputError(f"parameter downflow is {values['downflow']:g}; it must be 0 or 1")
    if values["max_deposit"] >= values["porosity"]:
        raise InputError("parameter max_deposit must be less than porosity")


def _checked_covariance(names: tuple[str, ...], covariance: Any) -> NDArray[np.float64]:
    for name in names:
        require_known(name)
    try:
        matrix = np.array(covariance, dtype=float).reshape(len(names), len(names))
    except (TypeError, ValueError):
        raise InputError(f"covariance.log must be a {len(names)} by {len(names)} table of numbers") from None
    if not np.isfinite(matrix).all() or not np.allclose(matrix, matrix.T) or (np.linalg.eigvalsh(matrix) < -1e-6).any():
        raise InputError("covariance.log must be symmetric and positive semi-definite")
    return matrix
