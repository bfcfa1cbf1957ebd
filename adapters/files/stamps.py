"""The spellings of one date, clock or time stamp."""

import re

from adapters.times import ZONE_ABBREVIATIONS

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "janv fevrier mrz avr mai juin juil aout sept oct nov decembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
)
MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, 9)
    if name[:length] != "jui"
}
_WEEKDAY = (
    "(?:mon|tue|wed|thu|fri|sat|sun|lun|mardi|mer|jeu|ven|sam|dim|die|mit|don|fre|son)[a-z]*|mo|di|mi|do|fr|sa|so"
)
_WORD = "[a-zéûä]{3,9}"
_DATE = rf"(?:\d{{1,4}}|{_WORD})[-/. ]+(?:\d{{1,2}}|{_WORD})[-/., ]+\d{{1,4}}|(?:19|20)\d{{6}}"
_CLOCK = r"\d{1,2}[:h.]\d\d(?:[:.]\d\d(?:[.,:]\d+)?)?"
_HALF = r"[ap]\.?m\.?"
_ZONE = rf"z|utc|gmt|(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|{'|'.join(ZONE_ABBREVIATIONS).lower()}"
_STAMP = re.compile(
    rf"'?(?P<date>{_DATE})"
    rf"(?:(?:t|,? +|_|(?<=\d{{8}}))(?P<clock>{_CLOCK}|\d{{4}}(?:\d\d(?:\.\d+|\d{{3}})?)?)"
    rf"\s*(?P<half>{_HALF})?\s*(?P<zone>{_ZONE})?)?",
    re.ASCII,
)
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\s+", " "),
        (
            rf"^'?(?:{_WEEKDAY})\.?,? ",
            "",
        ),
        (r"^mar\.? (?=\d\d?[/. ]+(?:[a-z]|\d\d?[/.]))", ""),  # mardi, not March
        (r" ?uhr$|(?<=[+-]\d{4}) (?:[a-z]{3,4}|\(.*\))$|(?<=[\dz])\[[\w/+-]+\]$", ""),  # a name after the offset
        (r"(?<=\d)(?:st|nd|rd|th|er)\b", ""),
        (r" (?:-|à|at|um|@) ", " "),
        (r"(?<= )(\d\d?) ?h(?: ?(\d\d))?$", lambda match: f"{match[1]}:{match[2] or '00'}"),
        (rf"(?<= )(\d\d?)(?= ?{_HALF}$)", r"\1:00"),
        (rf"^({_WORD} \d\d?) ({_CLOCK}(?: (?:{_ZONE}))?) (\d{{4}})$", r"\1 \3 \2"),  # Java and C: the year comes last
        (rf"^(\d\d?:\d\d(?::\d\d)?(?: ?{_HALF})?),? ({_DATE})$", r"\2 \1"),
    )
]
_CLOCK_ALONE = re.compile(rf"(?:\d\d?(?::\d\d| ?h|\.\d\d\.\d\d| ?{_HALF})[^/]{{0,22}})", re.IGNORECASE)
_BETWEEN = re.compile(r"\s*(?:--|[-–—~/]|\.\.+)\s*|\s(?:to|à|au|bis)\s")
_END_CLOCK = re.compile(rf"(?:{_CLOCK}|\d\d? ?h)?(?: ?{_HALF})?(?<=.)", re.IGNORECASE)
HOURS = re.compile(r"([01]?\d|2[0-3]) ?[-–] ?([01]?\d|2[0-4])(?: ?h| Uhr)?")  # from and to
MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? AM)$")


def split_stamp(text: str) -> tuple[str, str | None, str | None, str | None] | None:
    """The date, the clock, `am` or `pm`, and the zone, in lower case."""
    if not (match := _STAMP.fullmatch(text := text.lower())) and len(text) < 100:
        for pattern, replacement in _RESPELLINGS:
            text = pattern.sub(replacement, text)
        match = _STAMP.fullmatch(text.strip())
    return match.groups() if match else None  # type: ignore[return-value]


def is_dated(text: str) -> bool:
    """Whether a cell holds a date, and not a number such as 1.234.567 or 20260105."""
    parts = split_stamp(text) or ((ends := split_interval(text)) and split_stamp(ends[0]))
    if not parts or not all(word in MONTHS for word in re.findall(_WORD, parts[0])):
        return False
    return bool(parts[1] and not text.isdigit()) or not re.fullmatch(r"\d+|\d{1,3}([. ]\d{3})+[\d,]*", parts[0])


def is_clock(text: str) -> bool:
    """Whether a cell holds a time of day and no date."""
    return bool(_CLOCK_ALONE.fullmatch(text) or HOURS.fullmatch(text)) and not split_stamp(text)


def split_interval(text: str) -> tuple[str, str, str] | None:
    """The start, the separator and the end of a cell such as `2026-01-15 08:00 - 09:00`."""
    for gap in _BETWEEN.finditer(text) if len(text) < 100 else ():
        start, end = text[: gap.start()], text[gap.end() :]
        if (first := split_stamp(start)) and (split_stamp(end) or (first[1] and _END_CLOCK.fullmatch(end))):
            return start, gap[0], end
    return None
