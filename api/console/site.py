"""What the console's scripts know of the site before any sign-in: its words and its display units."""

import json

from fastapi import APIRouter, Response

from adapters.units import is_unit
from api.console.pages import HEADERS
from api.http.dependencies import Running
from twin.language import Locale, catalogue
from twin.signals import POSITION, READABLE, SAMPLED, SWITCHES

router = APIRouter(include_in_schema=False)

_TABLES = ("console", "language", "response", "signal", "status", "unit")
_AS_IONS = ("mgNH4/L", "mgNO3/L", "mgNO2/L", "mgPO4/L")  # as laboratories often report


@router.get("/console/site.js")
async def site_script(service: Running) -> Response:
    locale = service.config.page_locale
    site = {
        "language": locale.language,
        "words": {key: text for key, text in catalogue(locale.language).items() if key.split(".")[0] in _TABLES},
        "units": {own: shown._asdict() for own, shown in locale.units.items()},
        "readable": {name: _entry_units(name, locale) for name in READABLE},
        "sampled": SAMPLED,
    }
    return Response(f"export default {json.dumps(site)};", headers=HEADERS, media_type="text/javascript")


def _entry_units(signal: str, locale: Locale) -> list[str]:
    """Those in which a value may be typed. A switch has none, and a position is a bare number."""
    if signal == POSITION.name:
        return [""]
    own = READABLE[signal].unit
    shown = locale.units[own].label if own in locale.units else own
    return [] if signal in SWITCHES else [shown, *(unit for unit in _AS_IONS if is_unit(signal, unit))]
