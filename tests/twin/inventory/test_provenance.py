from tests.support.books import DAY, START, book, report_of, warnings_of
from twin.inventory.provenance import ModelVersion, estimator_digest, model_version
from twin.model import parameter_set
from twin.plant import Plant


def test_the_digest_follows_any_code_that_makes_estimates_wherever_it_lies(tmp_path):
    def digest(name, **files):
        for path, text in files.items():
            (tmp_path / name / path).mkdir(parents=True)
            (tmp_path / name / path / "code.py").write_bytes(text)
        return estimator_digest(tmp_path / name)

    first = digest("first", estimation=b"gain = 1\n")
    assert digest("on Windows", estimation=b"gain = 1\r\n") == first
    assert digest("other advice", estimation=b"gain = 1\n", decisions=b"hold = 1\n") == first
    assert digest("changed", estimation=b"gain = 2\n") != first
    assert digest("a new package", estimation=b"gain = 1\n", unheard_of=b"limit = 1\n") != first


def test_another_estimator_under_one_version_and_the_same_parameters_is_another_model(journal):
    now = model_version(Plant(), "set", parameter_set())
    released = ModelVersion(now.version, "set", now.fingerprint[:12])
    for day, origin in enumerate((released, now)):
        journal.totals.declare(origin)
        book(journal, START + day * DAY, START + (day + 1) * DAY)
    assert "model_changed" in warnings_of(report_of(journal))
    assert now.has_parameters_of(released)
