"""Which parameter set a plant's service runs on."""

import math
from pathlib import Path

from adapters.files.parameters import load_parameters
from adapters.journal import FILE_NAME, Journal
from adapters.journal.origins import UNRECORDED
from api.config import Config
from twin.model.parameters import LIVE_SET, PARAMETER_SETS, Parameters, parameter_set
from twin.validity import other_grid


def live_parameters(config: Config) -> tuple[Parameters, list[str]]:
    """The set that the configuration names, or else the store's own, or else the default; and what to say of it.

    Another set restarts the twin and puts a step in its totals, so an upgrade alone never brings one.
    """
    notes = []
    stored = None if config.twin.params else _stored_set(config.storage.path)
    parameters = parameter_set(stored) if stored in PARAMETER_SETS else load_parameters(config.twin.params or LIVE_SET)
    if stored and stored not in PARAMETER_SETS:
        notes.append(
            f"The store was made with the parameters {stored!r}, and the configuration no longer names their file. "
            f"The twin starts afresh with {LIVE_SET}."
        )
    elif stored and stored != LIVE_SET:
        notes.append(
            f"The twin goes on with {stored}, the parameter set of its store. A better one exists: {LIVE_SET} misses "
            f'fewer of the published measurements. Set params = "{LIVE_SET}" under [twin] to start afresh '
            f'with it, or "{stored}" to stay and silence this.'
        )
    grid = other_grid(parameters, config.twin.cells, config.twin.layers)
    return parameters, notes + [notice["message"] for notice in grid]


def _stored_set(folder: Path) -> str | None:
    """The name of the set that made the store's last estimate."""
    if not (folder / FILE_NAME).is_file():
        return None
    with Journal(folder) as journal, journal.totals.reader() as totals:
        last = journal.steps.last_step_time()
        versions = [] if last is None else totals.model_versions(last - 1, math.inf)
    return next((version.parameter_set for _, _, version in reversed(versions) if version != UNRECORDED), None)
