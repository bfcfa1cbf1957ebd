import pytest

from twin.analysis.verdict import Check, Situation, verdict
from twin.model import parameter_set
from twin.screening.defaults import TYPICAL_INPUTS


def judged(*checks):
    return verdict(checks, "the start", parameter_set(), 7, 2)


def check(name, before, after, bias=0.0, allowed=1.0, situation=None):
    return Check(name, name, "mg/L", True, before, after, bias, allowed, situation)


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ([(2, 0.5), (0.5, 0.52)], "beats the start for nh4_out, and is worse for none. Use it."),
        ([(2, 0.5), (0.2, 0.9)], "beats the start for nh4_out, and is worse for do_out."),
        ([(0.5, 0.9), (0.5, 0.5)], "does not beat the start: it is worse for nh4_out. Keep the start."),
        ([(0.02, 0.01), (0.5, 0.48)], "the errors are about the same. Keep the start."),
    ],
)
def test_it_says_which_set_to_use(errors, words):
    first, last = judged(*(check(name, *pair) for name, pair in zip(("nh4_out", "do_out"), errors, strict=True)))
    assert words in first
    assert last == "It follows every signal within the allowed error."


def test_only_what_was_assumed_and_matters_is_suspected():
    inputs = tuple(TYPICAL_INPUTS.values())
    unsized = Situation(inputs, ("airflow", "po4_in"), ())
    _, miss = judged(check("nh4_out", 5, 4, bias=4, situation=unsized))
    assert miss.startswith("It misses nh4_out (held out): 4 mg/L too high, where 1 is allowed.")
    assert "airflow = 60502 Nm³/d (a higher value would help)" in miss
    assert "bed_height = 3.5 m" in miss
    assert "po4_in" not in miss

    sized = Situation(inputs, ("po4_in",), (("area", 173), ("bed_height", 3.5)))
    assert "No assumed value explains that" in judged(check("nh4_out", 5, 4, bias=4, situation=sized))[1]
