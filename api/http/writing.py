"""What every route that changes something checks first. It leans on no version of FastAPI."""

import math
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from api.config import HttpSettings

_MINUTE = 60.0


class WriteGuard:
    """Checks the origin and the content type, and limits the rate of all writes by a token bucket."""

    def __init__(self, settings: HttpSettings, monotonic: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._monotonic = settings, monotonic
        self._allowance, self._counted = float(settings.max_writes_per_minute), monotonic()

    async def __call__(self, request: Request) -> None:
        # A page cannot make a browser send the token, so with one the origin says nothing more.
        if not self._settings.token and self._is_foreign(request):
            origin = request.headers.get("origin", "another site")
            raise HTTPException(403, f"A page from {origin!r:.80} may not write here; see http.allowed_hosts")
        if request.method != "DELETE" and not _is_json(request):
            raise HTTPException(415, "body: send a JSON object, with the header `Content-Type: application/json`")
        self._spend()

    def _is_foreign(self, request: Request) -> bool:
        """A browser says where a request comes from, and a program says nothing."""
        origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
        if site == "same-origin" or origin is None:
            return site in ("cross-site", "same-site")
        try:
            page = urlsplit(origin.lower())
        except ValueError:
            return True
        proxies = {name.lower().strip("[]") for name in self._settings.allowed_hosts}
        return page.netloc != request.headers.get("host", "?").lower() and page.hostname not in proxies

    def _spend(self) -> None:
        now, limit = self._monotonic(), self._settings.max_writes_per_minute
        self._allowance, self._counted = min(self._allowance + (now - self._counted) * limit / _MINUTE, limit), now
        if self._allowance < 1:
            wait = math.ceil((1 - self._allowance) * _MINUTE / limit)
            detail = f"Over {limit} writes a minute (http.max_writes_per_minute); for many readings, use MQTT or import"
            raise HTTPException(429, detail, {"Retry-After": str(wait)})
        self._allowance -= 1


def _is_json(request: Request) -> bool:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    return media_type == "application/json" or (media_type.startswith("application/") and media_type.endswith("+json"))
