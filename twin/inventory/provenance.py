"""What made an estimate: the release, the parameters and the estimator's code."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from twin.model.fiat2019 import ADDED, DEFINITIONS
from twin.plant import Plant, TwinSettings

# The packages of `twin` that only use or word estimates. All other code counts, so a new package cannot be missed.
_MAKE_NO_ESTIMATE = frozenset(("alarms", "analysis", "decisions", "inventory", "language", "notebook"))
_BOOK_ESTIMATES = frozenset(("booking.py", "doubtful_bands.py", "probes.py", "recent.py"))  # of the inventory


class ModelVersion(NamedTuple):
    """The fingerprint is `<parameters>-<estimator>`. Releases before 0.3.0 stored only its first part."""

    version: str
    parameter_set: str
    fingerprint: str

    def has_parameters_of(self, other: "ModelVersion") -> bool:
        """Whether the parameters' values, the grid and the ensemble are the same, whatever the release."""
        return self.fingerprint.partition("-")[0] == other.fingerprint.partition("-")[0]


def model_version(
    plant: Plant, parameter_set: str, parameters: Mapping[str, float], settings: TwinSettings | None = None
) -> ModelVersion:
    own = {f.id: [f.parameters, f.offgas_factor] for f in plant.filters if f.parameters or f.offgas_factor != 1}
    # A parameter that a later release adds changes nothing until it is moved.
    values = {
        name: value
        for name, value in parameters.items()
        if not (name in DEFINITIONS and DEFINITIONS[name].source == ADDED and value == DEFINITIONS[name].value)
    }
    shape = (settings or TwinSettings()).model_dump(
        include={"cells", "layers", "members", "prior"}, exclude_defaults=True
    )
    digest = hashlib.sha256(json.dumps([values, own, *([shape] if shape else [])], sort_keys=True).encode())
    fingerprint = f"{digest.hexdigest()[:12]}-{estimator_digest(Path(__file__).parents[1])}"
    return ModelVersion(version("baftwin"), parameter_set, fingerprint)


@cache
def estimator_digest(package: Path) -> str:
    """A hash of the source code that makes estimates. It is the same on every system, whatever its line endings."""
    sources = {file.relative_to(package).parts: file for file in package.rglob("*.py")}
    digest = hashlib.sha256()
    for parts in sorted(sources):
        if parts[0] not in _MAKE_NO_ESTIMATE or parts[-1] in _BOOK_ESTIMATES:
            digest.update(sources[parts].read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:8]
