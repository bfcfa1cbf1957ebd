"""Which column of a table holds what, by all the rows of its header.

A wide table has a column for each signal, and `F02/flow` is the flow of filter F02. A long table has the columns
`time`, `tag` and `value`, and may have `unit` and `quality`. Either may have a column `filter`. A header may have
several rows or merged cells. A column that no header names is recognised by what it holds, with a note.
"""

import re
from dataclasses import dataclass, field, replace

from adapters.files.cells import Column, listed
from adapters.files.grids import Grid
from adapters.files.headers import TIME_ROLES, Meaning, Rank, Vocabulary
from adapters.files.labels import is_quality_word, letters, zone_in
from adapters.files.numbers import is_no_value
from adapters.files.options import TableOptions
from adapters.files.remarks import header_rows
from adapters.files.stamps import is_dated
from adapters.times import TIME_WORD
from adapters.units import BRACKET, agree, brackets, conversion, is_unit, joined, looks_like_unit, unit_in
from twin.arrays import Mask
from twin.errors import InputError
from twin.signals import SWITCHES
from twin.wording import counted

_ZONE_LIKE = re.compile(r"^[A-Z]{1,3}T$|(?i:standard|daylight|summer|winter|hiver|été|sommer|ern\b|central|pacific)")
_ZONE_LINE = re.compile(r"(?:time ?zone|fuseau(?: horaire)?|zeitzone)\W*?([\w+(-].*)", re.IGNORECASE)


@dataclass
class TableLayout:
    grid: Grid
    vocabulary: Vocabulary
    options: TableOptions
    notes: list[str]
    meanings: list[Meaning | None] = field(default_factory=list)
    labels: list[list[str]] = field(default_factory=list)  # the header's other rows, under the names and then above

    @classmethod
    def of(
        cls, grid: Grid, vocabulary: Vocabulary, options: TableOptions, notes: list[str], *, timed: bool
    ) -> "TableLayout":
        """In a table that is not `timed`, a row of texts may be a case: only a row of units belongs to its header."""
        layout = cls(grid, vocabulary, options, notes)
        layout.meanings = [vocabulary.meaning(column.header, number) for number, column in enumerate(grid.columns, 1)]
        layout._take_header_rows(timed)
        if timed:
            layout._take_names_from_labels()
        layout._settle_rivals()
        return layout

    @property
    def columns(self) -> list[Column]:
        return self.grid.columns

    def keep_rows(self, rows: Mask | slice) -> None:
        self.grid = self.grid._replace(columns=[column[rows] for column in self.columns])

    def signal_columns(self) -> dict[int, Meaning]:
        return {i: m for i, m in enumerate(self.meanings) if m and m.name in self.vocabulary.signals}

    def positions(self, *names: str) -> list[int]:
        return [i for i, meaning in enumerate(self.meanings) if meaning and meaning.name in names]

    def role(self, name: str) -> Column | None:
        if len(found := self.positions(name)) > 1:
            raise self.both_hold(found, name)
        return self.columns[found[0]] if found else None

    def both_hold(self, positions: list[int], name: str) -> InputError:
        headers = " and ".join(f"{self.columns[i].header!r} (#{i + 1})" for i in positions[:2])
        return InputError(
            f"{self.grid.name}: the columns {headers} both hold {name}; "
            f"choose one, as with --column '#{positions[0] + 1}={name}' --column '#{positions[1] + 1}=ignore'"
        )

    def lacks(self, what: str, example: str) -> str:
        if self.columns[0].header == "#1":
            return (
                f"{self.grid.name}, line {self.columns[0].lines[0]}: numbers, with no header row above them; "
                f"add one, or name the columns by position: --column '#1=time' --column '#2=flow'"
            )
        return (
            f"{self.grid.name}: no column holds {what}; the columns are {listed([c.header for c in self.columns])}. "
            f"Rename one, or say what it holds: --column 'HEADER={example}'"
        )

    def unit_at(self, position: int, signal: str, stated: str | None) -> str | None:
        """All that the header's rows say of a column's unit. `stated` is what the row of names says."""
        if signal in SWITCHES:
            return None
        said, foreign = [stated], []
        for row in self.labels:
            if not (cell := row[position]) or is_no_value(cell):
                continue
            unit = _bare(cell) if is_unit(signal, _bare(cell)) else unit_in(cell, signal)
            if unit and unit != _bare(cell) and cell.endswith((" F", " K")):  # as in `Filter F`
                continue
            if unit and (agree(signal, unit, unit) or self._holds_units(row)):
                said.append(unit)
            elif unit or self._holds_units(row):
                foreign.append(unit or _bare(cell))
        if not any(unit and is_unit(signal, unit) for unit in said):
            said += foreign[:1] or [self._unit_spanning(position, signal)]
        unit = joined(signal, *said)
        for title in (row[0] for row in self.labels if position and row[0]):
            named = unit_in(title, signal)
            if named and agree(signal, named, named) and _differs(signal, named, unit):
                header = self.columns[position].header
                self.notes.append(f"{self.grid.name}: the title names {named}, which is not applied to {header!r}")
        return unit

    def _unit_spanning(self, position: int, signal: str) -> str | None:
        """A heading over several columns of one signal, which a text file keeps only in the first of them."""
        for row in ([column.header for column in self.columns], *self.labels):
            first = next((i for i in range(position, -1, -1) if row[i]), position)
            spanned = {meaning and meaning.name for meaning in self.meanings[first : position + 1]}
            if first < position and spanned == {signal} and (unit := unit_in(row[first], signal)):
                self.notes.append(f"{self.grid.name}: {row[first]!r} is taken to stand over column #{position + 1} too")
                return unit
        return None

    def zone_at(self, position: int) -> str | None:
        """The zone that a time column's header names, in any of its rows, or that a line above the table states."""
        meaning, header = self.meanings[position], self.columns[position].header
        found = [meaning and meaning.unit, zone_in(header)[0]]
        for cell in (row[position] for row in self.labels):
            zone, rest = zone_in(cell)
            if (not letters(rest) or TIME_WORD.search(rest)) and not re.search(r"\d", rest):  # not the time of export
                found.append(zone)
        found += [zone_in(match[1])[0] for row in self.grid.above if (match := _ZONE_LINE.search(" ".join(row)))]
        if not any(found) and (unknown := next(filter(_ZONE_LIKE.search, brackets(header)), None)):
            self.notes.append(f"{self.grid.name}: {unknown!r} in {header!r} is no known zone; --timezone gives it")
        return next(filter(None, found), None)

    def _holds_units(self, row: list[str]) -> bool:
        named = self.vocabulary.meaning(row[0])
        known = (is_unit(m.name, _bare(row[i])) for i, m in self.signal_columns().items() if m.name not in SWITCHES)
        return bool(named and named.name == "unit") or any(known)

    def _take_header_rows(self, timed: bool) -> None:
        width = len(self.columns)
        under = [[column.texts[row] for column in self.columns] for row in range(header_rows(self.columns))]
        if not timed:
            under = [row for row in under[:1] if self._holds_units(row) or set(row) <= {"", "-"}]
        self.labels = under + [(row + [""] * width)[:width] for row in reversed(self.grid.above)]
        if len(under) == len(self.columns[0].texts):
            raise InputError(f"{self.grid.name} has no rows of data under its header")
        if any(not self._holds_units(row) for row in under):
            rows, line = counted(len(under), "row"), self.columns[0].lines[0]
            self.notes.append(f"{self.grid.name}: {rows} with no time taken as part of the header, from line {line}")
        self.keep_rows(slice(len(under), None))

    def _take_names_from_labels(self) -> None:
        """A tag's name may stand in another row than `Time` and `Value`, and over its times instead of its values."""
        if self.positions("tag") and self.positions("value"):
            return
        for row in (row for row in self.labels if "value" in (m.name for m in map(self.vocabulary.meaning, row) if m)):
            for i in (i for i, cell in enumerate(row) if is_quality_word(cell)):  # `Value` and `Quality` under a tag
                self.meanings[i], self.columns[i] = None, replace(self.columns[i], header=row[i])
        dated = [is_dated(column.first) for column in self.columns]
        for i, (column, meaning) in enumerate(zip(self.columns, self.meanings, strict=True)):
            if meaning and dated[i] and meaning.name in ("tag", "unit") and not meaning.mapped:  # it labels its row
                meaning = self.meanings[i] = None
            if not (meaning and meaning.mapped) and self._take_joint_name(i):
                continue
            if meaning and meaning.name != "value" and (meaning.mapped or meaning.name not in TIME_ROLES):
                continue
            for row in self.labels:
                if not row[i] or not (found := self.vocabulary.meaning(row[i])):
                    continue
                if found.name in TIME_ROLES and not meaning and (dated[i] or ":" in column.first):
                    self.meanings[i] = found
                elif found.name in self.vocabulary.signals and (at := i + dated[i]) < len(dated):
                    nameless = self._is_nameless(at)
                    if nameless or (not self.meanings[at] and (found.mapped or found.tag) and at == i):
                        self._name(at, found, row[i])
        for i, meaning in self.signal_columns().items():
            if dated[i] and i + 1 < len(dated) and (self._is_nameless(i + 1) or self.meanings[i + 1] == meaning):
                self._name(i + 1, meaning, self.columns[i].header)
                self.meanings[i] = Meaning("time", rank=Rank.LIKELY)
        for i in range(len(dated)):
            if not self.meanings[i] and dated[i] and self._is_nameless(i):
                self.meanings[i] = Meaning("time", rank=Rank.LIKELY)

    def _take_joint_name(self, position: int) -> bool:
        """A mapping may name a group with its parameter, as `Inlet NH4`, where they stand in two rows."""
        header = self.columns[position].header
        for cell in filter(None, (row[position] for row in self.labels if header)):
            for name in (f"{header} {cell}", f"{cell} {header}"):
                found = self.vocabulary.meaning(name) if self.vocabulary.maps(name) else None
                if found and found.name in self.vocabulary.signals:
                    self._name(position, found, name)
                    return True
        return False

    def _is_nameless(self, position: int) -> bool:
        meaning, header = self.meanings[position], self.columns[position].header
        if meaning:
            return meaning.name == "value"
        return bool(re.fullmatch(r"#\d+|(unnamed: \d+)?", header.lower())) or looks_like_unit(
            _bare(header), bracketed=True
        )

    def _name(self, position: int, meaning: Meaning, name: str) -> None:
        column = self.columns[position]
        unit = joined(meaning.name, meaning.unit, unit_in(column.header, meaning.name))
        self.meanings[position] = meaning._replace(unit=unit)
        self.columns[position] = replace(column, header=name)

    def _settle_rivals(self) -> None:
        """A mapped column outranks one that has the name, and that outranks one of the plant's tags."""
        best: dict[tuple[str, str | None], Rank] = {}
        for each in filter(None, self.meanings):
            best[each.name, each.source] = max(each.rank, best.get((each.name, each.source), Rank.LIKELY))
        for i, meaning in enumerate(self.meanings):
            if meaning and meaning.name not in (*TIME_ROLES, "quality", "qualifier"):
                shadowed = meaning.rank == Rank.LIKELY and best.get((meaning.name, None), Rank.LIKELY) > Rank.LIKELY
                if shadowed or meaning.rank < best[meaning.name, meaning.source]:
                    self.meanings[i] = None


def _differs(signal: str, named: str, unit: str | None) -> bool:
    """Whether a title's unit would change the values of a column that has `unit`."""
    try:
        return conversion(signal, joined(signal, unit, named))[:2] != conversion(signal, unit)[:2]
    except InputError:
        return not unit


def _bare(cell: str) -> str:
    return cell[1:-1] if BRACKET.fullmatch(cell) else cell
