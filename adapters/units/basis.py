"""What a value is expressed as, wherever a text says so: a species, reference conditions, and wet or dry gas."""

import re
import unicodedata
from typing import NamedTuple

ZERO_CELSIUS = 273.15  # K
_IONS = ("NH4", "NH3", "NO3", "NO2", "N2O")
# By spelling, in lower case and without hyphens.
SPECIES = {
    **{name.lower(): name for name in (*_IONS, "N", "P", "PO4", "P2O5", "O2", "COD", "TSS", "SS", "CaCO3")},
    **{spelling: "N" for ion in map(str.lower, _IONS) for spelling in (f"{ion}n", f"n{ion}")},
    **{"po4p": "P", "ppo4": "P", "nitrogen": "N", "azote": "N", "stickstoff": "N", "phosphorus": "P"},
    **{"ammonium": "NH4", "ammonia": "NH3", "nitrate": "NO3", "nitrite": "NO2", "phosphate": "PO4"},
}
_ATMOSPHERES = {"atm": 1, "bar": 1 / 1.01325, "mbar": 1 / 1013.25, "psi": 1 / 14.696}
_ATMOSPHERES |= {"pa": 1 / 101_325, "hpa": 1 / 1013.25, "kpa": 1 / 101.325}

_START, _END, _NUMBER = r"(?<![^\W_])", r"(?![^\W_]|°)", r"\d{1,6}(?:[.,]\d{1,4})?"
_AT = rf"(?:{_START}(?:at|à|bei|ref\.?)[\s_]*|@\s*)"
_AS = re.compile(
    rf"{_START}(?:(?:expressed|exprim\w+)\s)?(?:as|en|als)[\s_]+"
    rf"([a-z][a-z\d]*(?:[+-]?[-_](?:[np]|n[ho2][\do]|po4)| n)?){_END}[+-]?",
    re.IGNORECASE,
)
_NAMES_ELEMENT = re.compile(
    rf"{_START}(?:(?:nh[34]\+?|no[23]|n2o|ammoni\w+|nitr[ai]te)[-_]?(n)|(n)[-_](?:nh[34]|no[23]|n2o)|po4[-_]?(p)){_END}",
    re.IGNORECASE,
)
# With no `at` and no degree sign, 15C may be a cell's name. It counts only straight after a rate.
_TEMPERATURE = re.compile(
    rf"(?:{_AT}|(?<![\d.,])(?={_NUMBER}\s?(?:°|deg))|(?:(?<=[3/][hds])|(?<=min|cfm))[\s_,(\[]+)"
    rf"({_NUMBER})\s?(?:°|deg\.?)?\s?([CFK]){_END}",
    re.IGNORECASE,
)
_PRESSURE = re.compile(
    rf"(?:{_AT}|{_START}(?:and|et|und)\s|/\s?|(?<![\w.,]))({_NUMBER})\s?({'|'.join(_ATMOSPHERES)})"
    rf"(?:\s?\(?(a|abs|absolute|g|gauge|rel)\)?)?{_END}",
    re.IGNORECASE,
)
_ACTUAL = re.compile(rf"{_START}(?:actual|réels?|effectifs?|betriebs?){_END}", re.IGNORECASE)
_MOISTURE = re.compile(
    rf"(?:{_START}|(?<=n2o))(?:(wet(?![\s_]*we)|humide|feucht)|dry|sec|trocken)(?:\s(?:basis|gas|air))?{_END}"
    r"|(?<=pp[mb]v)(?:(w)|d)\b",
    re.IGNORECASE,
)
_DRY = re.compile(rf"{_START}(?:dry|trocken){_END}", re.IGNORECASE)


class Basis(NamedTuple):
    """None is what a text leaves unsaid."""

    species: str | None = None  # whose mass or moles are counted
    celsius: float | None = None  # at which a gas's volume is measured, or a wet gas is saturated
    atmospheres: float | None = None  # likewise; absolute
    actual: bool | None = None  # the volume is that in the pipe
    wet: bool | None = None

    def __str__(self) -> str:
        stated = ((self.celsius, "°C"), (self.atmospheres, "atm"))
        conditions = " and ".join(f"{round(value, 4):g} {unit}" for value, unit in stated if value is not None)
        words = (
            self.species and f"as {self.species}",
            self.actual and "actual",
            self.wet is not None and ("wet" if self.wet else "dry"),
            conditions and f"at {conditions}",
        )
        return " ".join(word for word in words if isinstance(word, str) and word)


def celsius(value: float, scale: str) -> float:
    return {"c": value, "f": (value - 32) * 5 / 9, "k": value - ZERO_CELSIUS}[scale.lower()]


def split_basis(text: str, signal: str) -> tuple[list[Basis], str]:
    """Each thing that `text` says of this signal's basis, and the text without them."""
    found: list[Basis] = []

    def species(match: re.Match[str]) -> str:
        if name := SPECIES.get(re.sub("[-+_ ]", "", match[1]).lower()):
            found.append(Basis(species=name))
        return " " if name else match[0]

    def taken(basis: Basis) -> str:
        found.append(basis)
        return " "

    def temperature(match: re.Match[str]) -> str:
        return taken(Basis(celsius=round(celsius(float(match[1].replace(",", ".")), match[2]), 4)))

    def pressure(match: re.Match[str]) -> str:
        gauge = (match[3] or "a").lower()[0] != "a"
        return taken(
            Basis(atmospheres=round(float(match[1].replace(",", ".")) * _ATMOSPHERES[match[2].lower()], 3) + gauge)
        )

    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    if signal not in ("flow", "airflow", "temperature"):
        text = _AS.sub(species, text)
    if signal in ("airflow", "n2o_gas", "n2o_zero"):
        text = _PRESSURE.sub(pressure, _TEMPERATURE.sub(temperature, text))
    if signal == "airflow":
        text = _ACTUAL.sub(lambda _: taken(Basis(actual=True)), _DRY.sub(" ", text))
    if signal in ("n2o_gas", "n2o_zero"):
        text = _MOISTURE.sub(lambda match: taken(Basis(wet=bool(match[1] or match[2]))), text)
    return found, text


def without_basis(text: str, signal: str) -> str:
    found, rest = split_basis(text, signal)
    return re.sub(r"[\s_,;]*(?:[(\[][\s,;]*[)\]]|(?=[)\]])|$)", "", rest).lstrip(" _") if found else text


def element_in_name(label: str) -> Basis:
    """A name such as NH4-N says that the nitrogen is counted."""
    match = _NAMES_ELEMENT.search(label)
    return Basis(species=next(filter(None, match.groups())).upper()) if match else Basis()
