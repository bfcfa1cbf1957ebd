"""Parameter sets by name, and parameter files."""

from pathlib import Path

import tomli_w

from adapters.files.text import read_toml
from adapters.files.writing import atomic_text
from twin.errors import InputError
from twin.model import PARAMETER_SETS, Parameters, parameter_set


def load_parameters(name_or_file: str | Path) -> Parameters:
    """A set's name outranks a file of the same name, which `./name` reaches."""
    if str(name_or_file) in PARAMETER_SETS:
        return parameter_set(str(name_or_file))
    if not (path := Path(name_or_file)).exists():
        raise InputError(f"{str(name_or_file)!r} is neither a file nor a parameter set ({', '.join(PARAMETER_SETS)})")
    document = read_toml(path)
    try:
        return Parameters.from_document(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_parameters(parameters: Parameters, path: Path | None) -> None:
    with atomic_text(path) as file:
        file.write(tomli_w.dumps(parameters.to_document()))
