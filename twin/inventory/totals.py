"""What a report needs from the store of hourly totals."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from twin.arrays import Array
from twin.inventory.audit import Audit
from twin.inventory.provenance import ModelVersion, model_version

__all__ = ["ModelVersion", "Sums", "TotalsReader", "model_version"]


class Sums(NamedTuple):
    amounts: Sequence[Sequence[float]]  # a row for each period, in the order of LEDGER
    split_at: Sequence[float]  # the edges at which an hour's amounts had to be shared out


class TotalsReader(Protocol):
    """The hourly totals as they stood at one moment."""

    def spans(self) -> dict[str, tuple[float, float]]:
        """The start of each filter's first estimate, and the end of its last."""

    def sums(self, filter_id: str, edges: Sequence[float]) -> Sums:
        """Sum each period between two successive `edges`."""

    def hourly(self, filter_id: str, names: Sequence[str], start: float, end: float) -> Array:
        """A row for each hour that begins in the period: its start, then the named amounts."""

    def model_versions(self, start: float, end: float) -> list[tuple[float, float, ModelVersion]]:
        """Each stretch of the period, with what made its estimates."""

    def audit(self, sources: Sequence[str], start: float, end: float) -> Audit:
        """The period's standing. `sources` are the report's filters, their batteries and the plant."""

    def waiting(self, start: float, end: float) -> list[tuple[str, float, float]]:
        """The source, and the first and last time, of each cluster of the period's waiting readings, in order."""
