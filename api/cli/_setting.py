"""What the commands that run on files take from --config and their own flags: the plant, the model and its grid."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from api.cli._terminal import say
from api.config import load_config
from twin.errors import InputError
from twin.plant import PLANT, Filter, Plant, TwinSettings

if TYPE_CHECKING:
    from twin.model import Parameters

_MAX_UNCONFIGURED = 200  # filters; each takes an ensemble and a spin-up, and Seine Aval has 84


def unnamed_owner(plant: Plant) -> str:
    return plant.filters[0].id if len(plant.filters) == 1 else PLANT


def default_source(plant: Plant, named: Collection[str]) -> str:
    """Check the sources that a table names against the plant, and give the owner of data that names none."""
    for name in named:
        if name and name not in plant.sources:
            raise InputError(
                f"the table names the filter {name!r}, and the plant has only {', '.join(plant.sources[:20])}; "
                "add it under [[filters]] in the file given with --config"
            )
    if (owner := unnamed_owner(plant)) != PLANT:
        return owner
    if not any(named):
        raise InputError(
            f"the plant has {len(plant.filters)} filters and the table names none; "
            f"add a `filter` column, or use --filter {plant.filters[0].id} (or --filter {PLANT} for data of them all)"
        )
    if "" in named:
        say("data that names no filter is taken as the whole plant's")
    return PLANT


@dataclass(frozen=True)
class Setting:
    plant: Plant
    twin: TwinSettings
    params: str | None
    configured: bool
    said: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def load(cls, path: Path | None, params: str | None, cells: int | None, layers: int | None) -> Self:
        config = load_config(path)
        grid = {"cells": cells or config.twin.cells, "layers": layers or config.twin.layers}
        return cls(config.description, config.twin.model_copy(update=grid), params or config.twin.params, bool(path))

    def with_filters(self, named: Collection[str]) -> Self:
        """Without --config, each filter that a table names is a default one."""
        ids = [name for name in named if name not in ("", PLANT)]
        if self.configured or not ids:
            return self
        if len(ids) > _MAX_UNCONFIGURED:
            raise InputError(
                f"the table names {len(ids):,} filters, and without --config it may name {_MAX_UNCONFIGURED}; "
                "if its `filter` column holds something else, leave it out with --column filter=ignore"
            )
        filters = []
        for name in ids:
            try:
                filters.append(Filter.model_validate({"id": name}))
            except ValueError:
                raise InputError(f"{name!r} cannot name a filter: use up to 64 characters, without / + # \\") from None
        return replace(self, plant=self.plant.model_copy(update={"filters": tuple(filters)}))

    def parameters(self, default_set: str, spec: Filter | None = None) -> "Parameters":
        """The set to run with. Whatever the user should know of it is said once."""
        from adapters.files.parameters import load_parameters
        from twin.model.parameters import LIVE_SET, PUBLISHED_SET
        from twin.screening.topology import own_parameters
        from twin.validity import other_grid

        parameters = load_parameters(self.params or default_set)
        notes = [notice["message"] for notice in other_grid(parameters, self.twin.cells, self.twin.layers)]
        if not self.params and default_set == PUBLISHED_SET:
            notes.append(
                f"parameters: {PUBLISHED_SET}, the thesis's set, which fails the measured aeration test. "
                f"The live twin starts from {LIVE_SET}; choose a set with --params."
            )
        say(*(note for note in notes if note not in self.said))
        self.said.update(notes)
        return parameters if spec is None else own_parameters(parameters, spec)

    def assumed_inputs(self, spec: Filter, parameters: "Parameters") -> dict[str, float]:
        """The value of each input that a table does not give."""
        from twin.screening.defaults import assumed_inputs

        return assumed_inputs(parameters, self.plant, spec)

    @property
    def run_options(self) -> dict[str, Any]:
        """The keyword arguments of `steady` and `simulate`."""
        return self.twin.model_dump(include={"cells", "layers", "warming_potential"})
