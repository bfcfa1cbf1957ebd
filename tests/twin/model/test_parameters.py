import pytest

from twin import InputError, Parameters, parameter_set


def test_a_set_survives_its_document():
    original = Parameters({"eta_ND": 0.1}, "mine", uncertain=("eta_ND",), covariance=[[0.04]], provenance={"by": "fit"})
    copy = Parameters.from_document(original.to_document())
    assert dict(copy) == dict(original)
    assert (copy.name, copy.uncertain, copy.covariance.tolist(), copy.provenance) == (
        "mine",
        ("eta_ND",),
        [[0.04]],
        {"by": "fit"},
    )
    assert parameter_set()["eta_ND"] == 0.144


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"parameters": {"eta_nd": 1}}, "did you mean 'eta_ND'"),
        ({"parameters": {"area": -1}}, "area is -1"),
        ({"parameters": {"area": "big"}}, "not a finite number"),
        ({"parameters": {"f_XI": 0.9}}, "sum must be at most 1"),
        ({"area": 100}, r"values go under \[parameters\]"),
        ({"parameters": 3}, "must be a table"),
        ({"base": "other"}, "no parameter set 'other'"),
        ({"format": 2}, "upgrade"),
        ({"covariance": {"names": ["area"], "log": [[-1]]}}, "positive semi-definite"),
        ({"covariance": {"names": ["area"], "log": [1, 2]}}, "1 by 1"),
    ],
)
def test_a_bad_document_is_refused_with_its_cause(document, message):
    with pytest.raises(InputError, match=message):
        Parameters.from_document(document)
