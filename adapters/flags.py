"""The words and codes for a switch and for a value's quality, whether a file, a message or a database holds them.

A quality is good if it is absent, `1`, `true`, `yes`, `ok`, `valid`, a word that starts with `good`, or one of OPC DA's
codes 192 to 219. Any other quality is bad, and such a reading is stored but never used. A switch is on for `1`, `true`,
`on`, `yes` and words such as `running`, and off for their opposites. French and German words are also understood.
"""

import re
import unicodedata
from collections.abc import Collection

_TRUE = ("true", "on", "yes", "vrai", "wahr", "oui", "ja")
_FALSE = ("false", "off", "no", "faux", "falsch", "non", "nein")
# Open and closed are left out: an open valve is on, and an open contact is off.
_ON = (
    *("running", "run", "started", "start", "active", "enabled", "in service"),
    *("marche", "en marche", "actif", "en service", "ein", "an", "aktiv", "läuft", "betrieb", "in betrieb"),
)
_OFF = (
    *("stopped", "stop", "not running", "inactive", "disabled", "idle", "standby"),
    *("arrêt", "arret", "à l'arrêt", "arrêté", "inactif", "aus", "inaktiv", "steht", "stopp", "gestoppt"),
)
_SWITCH_WORDS = dict.fromkeys(_TRUE + _ON, 1.0) | dict.fromkeys(_FALSE + _OFF, 0.0)
_GOOD_WORD = re.compile(r"good.*|ok|valid[eé]?|normal|bon(ne)?|gut|gültig|=", re.DOTALL)
_BAD_WORD = re.compile(r"(bad|uncertain).*|invalid|questionable|stale", re.DOTALL)
_FAULT_WORD = re.compile(r"(error|fault|fail).*|offline|timeout", re.DOTALL)
# Words that speak of a value's quality wherever they stand, as `OK`, `Fault` and the town of Bad Ems need not.
_VERDICT = re.compile(
    r"(?i:good|bad|uncertain)(\s?[_:(,-].*|(?<=[a-z])[A-Z]\w+| (?i:no[nt]|comm|sensor|device|config|out|last|local).*)?"
    r"|(?i:(in)?valid[eé]?|questionable|stale|suspect|doubtful"
    r"|bon(ne)?|mauvaise?|douteu(x|se)|gut|schlecht|(un)?gültig|unsicher)",
    re.DOTALL,
)
_CENSORING = re.compile(
    r"([<>]=?|[≤≥]) ?(l[dq]|lo[dqr]|[mr]?dl|rl|[bn]g)?|n\.?d\.?|bdl|not detected|uj?|less than|non-?detect"
)
_GOOD_IN_OPC_DA = (192, 219)
_OPC_DA = {*range(0, 33, 4), 64, 68, 80, 84, 88, 192, 216}
_CODE = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_HEXADECIMAL = re.compile(r"(?:0x|16#)([0-9a-f]{1,16})")
MAX_FLAGS = 20  # different ones, in a column of them

# In the name of a column or a field. CdRqAna is the French laboratories' remark code.
VALIDITY_WORDS = {"validity", "valid", "validité", "validite", "gültig", "gültigkeit", "cdrqana"}  # only 1 is good
QUALITY_WORDS = {"quality", "qualité", "qualite", "qualität", "qual", "qc", "qf", "qualitycode"}
STATUS_WORDS = {"status", "statut", "state", "état", "etat", "flag", "flags", "q", "statuscode"}  # or something else
_ASKS_IF_GOOD, _ASKS_IF_BAD = ("good", "isgood", "isvalid"), ("bad", "isbad", "invalid", "questionable", "uncertain")


def switch_value(word: str) -> float | None:
    """1 for a word such as `on`, 0 for one such as `off`, and None for any other."""
    return _SWITCH_WORDS.get(_folded(word))


def is_good(flag: object, site_flags: Collection[str] = ()) -> bool:
    """Whether a quality flag says good. None, for no flag, is good; a site's own good flags replace all these."""
    if site_flags:
        word = _folded("" if flag is None else flag)
        return any(word == _folded(good) or _code(flag) == _code(good) is not None for good in site_flags)
    if flag is None:
        return True
    if (code := _code(flag)) is not None:
        return code == 1 or _GOOD_IN_OPC_DA[0] <= code <= _GOOD_IN_OPC_DA[1]
    return isinstance(flag, str) and (_folded(flag) in _TRUE or bool(_GOOD_WORD.fullmatch(_folded(flag))))


def says_bad(status: object, *, of_one_value: bool) -> bool:
    """Whether a status, which need not be about quality, condemns a value. A device's `fault` may leave it sound."""
    word = _folded(status) if isinstance(status, str) else ""
    return bool(_BAD_WORD.fullmatch(word) or (of_one_value and _FAULT_WORD.fullmatch(word)))


def is_verdict(flag: object) -> bool:
    """Whether a text is about a value's quality, whatever its column or field is called."""
    return isinstance(flag, str) and bool(_VERDICT.fullmatch(flag.strip()))


def is_censoring(flag: object) -> bool:
    """Whether a qualifier, such as `<`, says that the number beside it is only a limit."""
    return isinstance(flag, str) and bool(_CENSORING.fullmatch(_folded(flag)))


def answers_good(name: str, flag: object) -> bool | None:
    """For a yes or no under a name such as `isgood` or `questionable`, whether the value is good. Otherwise None."""
    answer = _code(flag) if _code(flag) in (0, 1) else switch_value(str(flag))
    if answer is None or name not in _ASKS_IF_GOOD + _ASKS_IF_BAD:
        return None
    return bool(answer) == (name in _ASKS_IF_GOOD)


def are_qualities(flags: Collection[str]) -> bool:
    """Whether the different cells of a column are quality flags: mostly verdicts, or the codes of OPC DA."""
    filled = [flag for flag in flags if flag]
    if not 0 < len(filled) <= MAX_FLAGS:
        return False
    if 192 in (codes := set(map(_code, filled))):
        return codes <= _OPC_DA
    verdicts = [flag for flag in filled if is_verdict(flag) or _folded(flag) == "ok"]
    among_others = len(filled) == len(flags) and 2 * len(verdicts) >= len(filled) and any(map(is_good, verdicts))
    return any(map(is_verdict, verdicts)) and (len(verdicts) == len(filled) or among_others)


def are_qualifiers(name: str, flags: Collection[str]) -> bool:
    """Whether the different cells of a column are a laboratory's qualifiers, some of which mark a limit."""
    named = bool(re.search("qual|remark|flag", name.lower()))  # only then is a letter, such as U, one
    signs = [flag for flag in flags if is_censoring(flag) and (named or flag[0] not in "uU")]
    short = all(len(flag) <= 3 and _code(flag) is None for flag in flags if flag not in signs)
    return bool(signs) and (short or any(sign[0] in "<>≤≥" and len(sign) <= 2 for sign in signs))


def ambiguous_code(flags: Collection[str]) -> str | None:
    """A code that may mean good, among flags of which none shows the sender's convention.

    0 is good in OPC UA and bad in OPC DA, and where 0 is good, 1 is a fault.
    """
    if any(is_good(flag) and _code(flag) != 1 for flag in flags):
        return None
    return next((flag for flag in flags if _code(flag) not in (None, 1)), None)


def _folded(flag: object) -> str:
    return unicodedata.normalize("NFKC", str(flag)).strip().lower()


def _code(flag: object) -> float | None:
    if isinstance(flag, int | float):
        return flag
    if not isinstance(flag, str) or len(word := _folded(flag)) > 100:
        return None
    if match := _HEXADECIMAL.fullmatch(word):
        return int(match[1], 16)
    return float(word) if _CODE.fullmatch(word) else None
