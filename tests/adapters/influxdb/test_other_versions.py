"""InfluxDB 1.12, 2 and 3 cannot be run here. These servers answer as the source of each does."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from adapters.influxdb import Forwarder, InfluxClient, InfluxError, InfluxSettings, read_history
from adapters.journal import Journal
from twin.records import Reading

START = 1_767_571_200
SIXTH = "Adding a new database would exceed limit of 5 databases"
BAD_NAME = {"error": "invalid character in database name: must be ASCII, containing only letters, numbers, ..."}


@contextmanager
def imitation(write=None, query=None):
    """Answers as `write(lines)` and `query(statement)` say. Gives a client, and the headers of its requests."""
    headers = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.answer(*write(self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines()))

        def do_GET(self):
            self.answer(*query(parse_qs(urlsplit(self.path).query)["q"][0]))

        def answer(self, status, body):
            headers.append(self.headers)
            self.send_response(status)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            with InfluxClient(InfluxSettings(url=f"http://127.0.0.1:{server.server_port}", token="t0k")) as client:
                yield client, headers
        finally:
            server.shutdown()


def rows(*values):
    series = [{"columns": ["time", "value"], "values": values}] if values else []
    return 200, {"results": [{"series": series}]}


def of_lines(reason):
    return {"error": "partial write of line protocol occurred", "data": [{"line_number": 1, "error_message": reason}]}


@pytest.mark.parametrize(
    ("status", "body", "reason"),
    [
        (400, {"error": "no"}, "no"),
        (422, {"message": "partial write: field type conflict dropped=1"}, "field type conflict"),
        (400, of_lines("invalid column type for column 'v'"), "invalid column type"),
    ],
)
def test_a_server_that_refuses_a_whole_batch_for_one_line(status, body, reason):
    kept = set()

    def write(lines):
        if len(lines) > 10:
            return 413, ""
        if "bad" in lines:
            return status, body
        kept.update(lines)
        return 204, ""

    good = [f"m v=1 {n}" for n in range(30)]
    with imitation(write) as (client, headers):
        ((line, why),) = client.write(["bad", *good])
    assert (line, reason in why, kept) == ("bad", True, set(good))
    assert headers[0]["Authorization"] == "Token t0k"


@pytest.mark.parametrize(
    "answer",
    [
        (422, {"error": SIXTH, "data": None}),
        (422, of_lines(SIXTH)),
        (422, of_lines("Update to schema would exceed number of tables limit of 2000 tables")),
        (400, BAD_NAME),
        (400, "attempted to modify resource that was already deleted"),
        (400, {"error": "partial write: max-series-per-database limit exceeded: (1000000) dropped=200"}),
        (400, {"error": "a reason that no version has given yet"}),
        (413, ""),
        (400, "<html>a proxy</html>"),
        (503, {"error": "busy"}),
        (429, ""),
    ],
)
def test_a_fault_of_the_database_costs_no_point(tmp_path, answer):
    answers = [answer]
    with Journal(tmp_path) as journal, imitation(lambda lines: answers[-1]) as (client, requests):
        journal.add([Reading("F01", "flow", START + n, 1.0) for n in range(200)])
        forwarder = Forwarder(journal.outbox, client, "p")
        with pytest.raises(InfluxError, match=str(answer[0])):
            forwarder.turn()
        assert len(requests) < 10
        answers.append((204, ""))
        forwarder.turn()
        assert (forwarder.points_written, journal.rejects.counts) == (200, {})


@pytest.mark.parametrize(
    "reason",
    ["points beyond retention policy", f"dropped 200 points outside retention policy - oldest point {'m' * 600}"],
)
def test_old_points_are_refused_in_one_request_whatever_follows_their_count(reason):
    def write(lines):
        return 422, {"message": f"partial write: {reason} dropped={len(lines)} for database: b for retention policy: a"}

    with imitation(write) as (client, requests):
        assert (len(client.write([f"m v=1 {n}" for n in range(200)])), len(requests)) == (200, 1)


@pytest.mark.parametrize(
    ("databases", "exists"),
    [(rows(["_internal"], ["baftwin"]), True), (rows(["_internal"]), False), ((403, ""), True)],
)
def test_the_refusal_of_an_empty_write_shows_a_healthy_server(databases, exists):
    with imitation(lambda lines: (400, "incoming write was empty"), lambda statement: databases) as (client, _):
        assert client.probe() is exists


@pytest.mark.parametrize("answer", [(400, BAD_NAME), (404, "404 page not found")])
def test_a_bad_name_or_address_does_not_pass_for_a_healthy_server(answer):
    with imitation(lambda lines: answer) as (client, _), pytest.raises(InfluxError, match=str(answer[0])):
        client.probe()


@pytest.mark.parametrize("within_200", [False, True])
@pytest.mark.parametrize("max_files", [432, 100])
def test_history_is_read_whole_from_a_server_that_limits_a_querys_files(within_200, max_files):
    times = [1000 * (START + 600 * n + 86_400 * 300 * (n > 700)) for n in range(1500)]  # one a file, and a long gap

    def query(statement):
        if statement == "SHOW MEASUREMENTS":
            return rows(["m"])
        start, end = map(int, re.findall(r"(\d+)ms", statement))
        found = [[time, 1] for time in times if start <= time < end]
        if len(found) > max_files:
            error = f"Query would scan {max_files} Parquet files, exceeding the file limit."
            return (200, {"results": [{"error": error}]}) if within_200 else (500, error)
        return rows(*found[: 1 if "LIMIT 1" in statement else None])

    with imitation(query=query) as (client, requests):
        assert [round(1000 * value.time) for value in read_history(client.settings, "m")] == times
    assert len(requests) < 200


def test_a_statement_is_posted_as_a_form_and_points_as_text():
    with imitation(lambda _: rows()) as (client, headers):
        client.query("DELETE FROM estimates")
        client.write(["m v=1"])
    assert [each["Content-Type"].split(";")[0] for each in headers] == [
        "application/x-www-form-urlencoded",
        "text/plain",
    ]
