"""The grammar of a measure: an amount, perhaps of a species, over another amount or a time."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from adapters.units.basis import SPECIES, Basis

_US_GALLON = 3.785411784e-3  # m³
_CUBIC_FOOT = 0.028316846592  # m³
_PREFIXES = {"k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}


class Measure(NamedTuple):
    dimension: str  # such as "mass/volume"
    size: float  # in g, mol, m³ and days
    basis: Basis = Basis()  # that the symbol itself states
    kind: str = ""  # of a volume: "normal", "standard", "actual" or "liquid", where its symbol tells


_GAS_VOLUMES = {
    prefix + symbol: Measure("volume", size, kind=kind)
    for symbol, size in {"m3": 1.0, "l": 1e-3}.items()
    for prefix, kind in {"": "", "n": "normal", "s": "standard", "a": "actual", "b": "actual"}.items()
} | {
    "cf": Measure("volume", _CUBIC_FOOT, kind="actual"),
    "acf": Measure("volume", _CUBIC_FOOT, kind="actual"),
    "scf": Measure("volume", _CUBIC_FOOT, kind="standard cubic feet"),
}
_LIQUID_VOLUMES = {"kl": 1, "megl": 1e3, "dm3": 1e-3, "ml": 1e-6, "ul": 1e-9}
_LIQUID_VOLUMES |= {"gal": _US_GALLON, "kgal": 1e3 * _US_GALLON, "megal": 1e6 * _US_GALLON}
_AMOUNTS = {
    **_GAS_VOLUMES,
    **{f"k{name}": _GAS_VOLUMES[name]._replace(size=1e3 * _GAS_VOLUMES[name].size) for name in ("nm3", "sm3", "scf")},
    **{symbol: Measure("volume", size, kind="liquid") for symbol, size in _LIQUID_VOLUMES.items()},
    **{f"{prefix}g": Measure("mass", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}mol": Measure("moles", size) for prefix, size in _PREFIXES.items()},
    **{symbol: Measure("time", 1 / count) for symbol, count in {"d": 1, "h": 24, "min": 1440, "s": 86_400}.items()},
}
_ALONE = {
    **{"ppm": Measure("parts", 1e-6), "ppb": Measure("parts", 1e-9)},
    **{"ppmv": Measure("fraction", 1e-6), "ppbv": Measure("fraction", 1e-9), "vpm": Measure("fraction", 1e-6)},
    **dict.fromkeys(("%", "vol%", "%vol", "%v/v"), Measure("fraction", 1e-2)),
    **{scale: Measure(f"temperature in {scale}", 1) for scale in "cfk"},
}
_RESPELLINGS = (
    (r"[\s_](per|par|pro)[\s_]|(?<=m3)p(?=[dhs]$)", "/"),
    (r"[\s^_·*.,;()\[\]+]", ""),
    (r"lit(re|er)s?", "l"),
    (r"(us)?gallons?", "gal"),
    (r"cubicmet(re|er)s?", "m3"),
    (r"cubicf(ee|oo)t|ft3", "cf"),
    (r"^(?:(n)orm(?:al)?|(s)(?:td|tandard))(?=m3|l|cf)", r"\1\2"),
    (r"(?<=.)(d|h|min|s|l|mol)[-−]1$", r"/\1"),  # mg L-1
    (r"(?<=.)m[-−]3$", "/m3"),
    (r"(?<=.)[-−]", ""),
    (r"[µμ]", "u"),
    (r"^m3n(?=/|h$)", "nm3"),
    (r"^([nsa]?m3)(?=[a-z]+$)|^([mu]g[a-z\d]*)(?=l$)", r"\1\2/"),  # a name cannot always hold a slash: m3h, mgL
    (r"/(days?|j|jour|tag)$", "/d"),
    (r"/(hours?|hr|heure|std)$", "/h"),
    (r"/sec(onde?)?$", "/s"),
    (r"/minute$", "/min"),
    (r"^(°|deg(rees?)?|o(?!k))?(?:(c)(?:elsius)?|(f)(?:ahrenheit)?|(k)(?:elvin)?)$", r"\3\4\5"),
    (r"^g(?=p[mhd]$)", "gal"),
    (r"^(k?[sa]?cf|(?:[ns]?l|gal)(?=p))p?([mhds])$", r"\1/\2"),  # scfm, lps, gpd
    (r"(?<=[fl])/m$", "/min"),
    (r"^mgd$", "megal/d"),
    (r"^ml/?d$", "megl/d"),
)
_MOLAR = re.compile(r"\s*([mµμun])M(\s+\S+)?\s*")  # told from lengths by its capital

# What is plainly a unit, though it may be of no signal, or one that the grammar lacks.
_AMOUNT = (
    r"[kmhd]?[nsa]?m3|[kmunh]?l|[kmun]?g(?:[np]|n[ho2][\dno]+|o2)?|[kmun]?mol|[mu]?eq|[km]?gal|megal|k?[sa]?cf|lbs?"
)
_ANY_UNIT = re.compile(
    rf"(?:{_AMOUNT})/[\w/]+|m/[hsd]|\w{{0,2}}[sai]cf[mhd]|\w{{1,3}}(?:mgd|gpm)|t?cm[hd]|%(?:sat\w*|o2)"
)
_OTHER_QUANTITY = re.compile(
    rf"{_AMOUNT}|m[av]|hz|rpm|m?bar|[hk]?pa|psi[ag]?|kwh?|ntu|[mcun]?m|[mu]s/cm|pp[mbt]\w?|[°%‰].*"
    rf"|[^/]+/(?:[dhs]|min|wk|week|y|yr|year|k?g|[mu]?l|[ns]?m[23]|mol)"
)


@lru_cache(4096)
def spelling(unit: str) -> str:
    """One form for the many ways of writing a unit: m³/h, M3/hr, m^3 h-1."""
    text = unicodedata.normalize("NFKC", unit).lower()
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _with_species(text: str, symbols: dict[str, Measure]) -> Measure | None:
    """A symbol, and after it perhaps a species: `mg`, `mgnh4`, `ppmasn`."""
    for length in range(min(len(text), 5), 0, -1):
        symbol, rest = text[:length], text[length:].removeprefix("as")
        if symbol in symbols and (length == len(text) or rest in SPECIES):
            return symbols[symbol]._replace(basis=Basis(species=SPECIES.get(rest)))
    return None


@lru_cache(4096)
def measure_of(text: str) -> Measure | None:
    """None if `text` is no measure in this grammar."""
    if molar := _MOLAR.fullmatch(text):
        text = f"{molar[1]}mol/L{molar[2] or ''}"
    spelt = spelling(text)
    if spelt in _ALONE or "/" not in spelt:
        found = _with_species(spelt, _ALONE)
        return None if found and found.basis.species and found.dimension.startswith("temperature") else found
    top, bottom = (_with_species(part, _AMOUNTS) for part in spelt.split("/", 1))
    if not top or not bottom or len(species := {top.basis.species, bottom.basis.species} - {None}) > 1:
        return None
    dimension, size, basis = (
        f"{top.dimension}/{bottom.dimension}",
        top.size / bottom.size,
        Basis(next(iter(species), None)),
    )
    if top.dimension == bottom.dimension in ("volume", "moles"):
        return Measure("fraction", size, basis)
    return None if top.dimension == "time" else Measure(dimension, size, basis, top.kind or bottom.kind)


def looks_like_unit(text: str, *, bracketed: bool) -> bool:
    """Whether `text` is a unit of anything. Outside brackets, a short word such as `bar` is part of a name."""
    if len(text) == 1 and text.isalpha():  # more often a line or a cell than a unit
        return False
    spelt = spelling(text)
    if text in ("mA", "%") or _ANY_UNIT.fullmatch(spelt):
        return True
    if bracketed:
        return bool(measure_of(text) or _OTHER_QUANTITY.fullmatch(spelt) or spelt in ("-", "permil", "permille"))
    return len(spelt) > 2 and bool(measure_of(text))
