"""Writes and InfluxQL queries. influxdb-client's own write and query APIs need routes that InfluxDB 1.6 lacks."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import urllib3

from adapters.influxdb.refusals import MAX_SHOWN, InfluxError, verdict_of
from adapters.influxdb.settings import InfluxSettings

_MAX_BYTES = 4_000_000  # InfluxDB 3 takes 10 MB a request
_TRIAL_LINES = 8


def identifier(name: str) -> str:
    """Quote a name for InfluxQL, whose bound parameters stand for values only."""
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


class InfluxClient:
    def __init__(self, settings: InfluxSettings) -> None:
        from influxdb_client import InfluxDBClient  # takes half a second, which most commands need not spend

        self.settings = settings
        token = settings.token.get_secret_value() if settings.token else None
        self._headers = {"Accept": "application/json"}
        if settings.password is not None:
            account = f"{settings.username}:{settings.password.get_secret_value()}"
            self._headers |= urllib3.make_headers(basic_auth=account, basic_auth_encoding="utf-8")
        self._client = InfluxDBClient(
            settings.url,
            token=token,
            timeout=round(settings.timeout_seconds * 1000),
            ssl_ca_cert=str(settings.ca_file) if settings.ca_file else None,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def write(self, lines: Sequence[str]) -> list[tuple[str, str]]:
        """Write line protocol with times in ms, and give each line that InfluxDB refuses, with its reason.

        Versions differ in how much of a refused request they keep, so its halves are sent again until the lines at
        fault stand alone. Writing a point twice does no harm. A line is blamed only if InfluxDB names a fault of
        points, or takes other lines. An InfluxError means that all should be tried later.
        """
        refused: list[tuple[str, str]] = []
        parts, takes_points = [lines] if lines else [], False
        while parts:
            part = parts.pop()
            body = "\n".join(part).encode()
            if len(body) <= _MAX_BYTES or len(part) == 1:
                if (error := self._refusal(body)) is None:
                    takes_points = True
                    continue
                if not (takes_points or error.is_of_the_points or (takes_points := self._takes_any(lines))):
                    raise error
                if len(part) in (1, error.points_dropped):
                    refused += [(line, error.verdict[:MAX_SHOWN] or "too large") for line in part]
                    continue
            middle = len(part) // 2
            parts += [part[middle:], part[:middle]]
        return refused

    def query(self, statement: str, values: Mapping[str, object] | None = None) -> Iterator[dict[str, Any]]:
        """Run InfluxQL, with `values` for its $names, and give its series; a long one in parts. Times are in ms."""
        fields = {"db": self.settings.database, "q": statement, "epoch": "ms", "params": json.dumps(values or {})}
        fields["chunked"] = "true"  # else version 1 cuts the answer at its max-row-limit, and may not say so
        answer = self._request("GET" if statement.startswith(("SELECT", "SHOW")) else "POST", "/query", fields)
        try:
            chunks = [json.loads(line) for line in answer.splitlines() if line.strip()]
            results = [result for chunk in chunks for result in ([chunk] if "error" in chunk else chunk["results"])]
        except (ValueError, KeyError, TypeError):
            raise InfluxError(f"{self.settings.url} does not answer as InfluxDB does; check influxdb.url") from None
        for result in results:
            if "error" in result:
                raise InfluxError(f"InfluxDB at {self.settings.url} says: {result['error']}", 200, result["error"])
        found = [series for result in results for series in result.get("series", ())]
        if found and found[-1].get("partial"):
            raise InfluxError(f"InfluxDB at {self.settings.url} cuts its answers short; raise its max-row-limit")
        return iter(found)

    def probe(self) -> bool:
        """Test the address, the database's name and the right to write, with no point. Say whether it exists."""
        try:
            self._post(b"")
        except InfluxError as error:
            if error.is_of_an_empty_write:
                return self._may_exist()
            if error.status == 404 and any(word in error.verdict for word in ("database", "bucket", "dbrp")):
                return False
            raise
        return True

    def _may_exist(self) -> bool:
        try:
            names = [row[0] for series in self.query("SHOW DATABASES") for row in series.get("values", ())]
        except InfluxError:  # an account that may only write
            return True
        return not names or self.settings.database.partition("/")[0] in names

    def _refusal(self, body: bytes) -> InfluxError | None:
        try:
            self._post_creating_database(body)
        except InfluxError as error:
            if not error.may_be_of_the_points:
                raise
            return error
        return None

    def _takes_any(self, lines: Sequence[str]) -> bool:
        trials = dict.fromkeys(lines[(len(lines) - 1) * step // (_TRIAL_LINES - 1)] for step in range(_TRIAL_LINES))
        return any(self._refusal(line.encode()) is None for line in trials)

    def _post(self, body: bytes) -> None:
        self._request("POST", "/write", {"db": self.settings.database, "precision": "ms"}, body)

    def _post_creating_database(self, body: bytes) -> None:
        try:
            self._post(body)
        except InfluxError as missing:
            if missing.status != 404:
                raise
            try:
                self.query(f"CREATE DATABASE {identifier(self.settings.database)}")
            except InfluxError:
                raise missing from None  # InfluxDB 2, or an account that may not: the first answer says more
            self._post(body)

    def _request(self, method: str, path: str, fields: Mapping[str, str], body: bytes | None = None) -> bytes:
        from influxdb_client.rest import ApiException

        # Version 3 refuses a query by POST that is not a form, before it says whether it supports the statement.
        content_type = "application/x-www-form-urlencoded" if path == "/query" else "text/plain; charset=utf-8"
        try:
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=list(fields.items()),
                header_params={**self._headers, "Content-Type": content_type},
                body=body or (None if method == "GET" else b""),
                _preload_content=False,
                _return_http_data_only=True,
            )
            return bytes(response.data)
        except ApiException as error:
            verdict = verdict_of(error.body)
            hint = "; check its credentials in [influxdb]" if error.status in (401, 403) else ""
            message = f"InfluxDB at {self.settings.url} answers {error.status}: {verdict[:MAX_SHOWN] or error.reason}"
            raise InfluxError(message + hint, error.status, verdict) from None
        except (urllib3.exceptions.HTTPError, OSError) as error:
            cause = error.__cause__ or error
            raise InfluxError(f"InfluxDB at {self.settings.url} cannot be reached: {cause}") from None
