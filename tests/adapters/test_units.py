import numpy as np
import pytest

from adapters.units import conversion, unit_in
from twin.errors import InputError
from twin.signals import OUTPUTS, READABLE


@pytest.mark.parametrize(
    ("signal", "unit", "value", "expected"),
    [
        ("flow", "m³/h", 1000, 24_000),
        ("flow", "M3 h-1", 1000, 24_000),
        ("flow", "l/s", 250, 21_600),
        ("flow", "m3h", 1000, 24_000),
        ("flow", "m3_per_hour", 1000, 24_000),
        ("flow", "Ml/d", 24, 24_000),
        ("nh4_in", "mgNL", 30, 30),
        ("flow", "MGD", 1, 3785.412),
        ("flow", "gpm", 694.444, 3785.41),
        ("airflow", "Nm^3/hr", 2000, 48_000),
        ("airflow", "scfm", 1000, 37_994.3),
        ("temperature", "°F", 59, 15),
        ("temperature", "deg C", 15, 15),
        ("temperature", "K", 288.15, 15),
        ("nh4_in", "mg/L as NH4", 18.039, 14.007),
        ("nh4_in", "mg NH4+/L", 18.039, 14.007),
        ("nh4_in", "mg NH4-N/L", 30, 30),
        ("nh4_out", "mg N L⁻¹", 30, 30),
        ("no3_out", "mg/l NO3", 50, 11.2952),
        ("no2_in", "mgNO2/L", 1, 0.304467),
        ("po4_in", "mgPO4/L", 1, 0.326142),
        ("n2o_out", "µmol/L", 1, 0.028014),
        ("n2o_out", "mgN2O/L", 1, 0.636494),
        ("n2o_gas", "ppb", 330, 0.33),
        ("n2o_gas", "mg/Nm³", 1.96364, 1),
        ("do_out", "mgO2/L", 6, 6),
        ("do_out", "µmol/L", 250, 7.9995),
        ("nh4_in", "mM", 2, 28.014),
        ("nh4_in", "as NH4", 18.039, 14.007),
        ("nh4_in", "mg/L (exprimé en NH4+)", 18.039, 14.007),
        ("n2o_out", "nM", 1000, 0.028014),
        ("n2o_out", "µmol N/L", 1, 0.014007),
        ("n2o_gas", "nmol/mol", 330, 0.33),
        ("n2o_gas", "µL/L", 330, 330),
        ("n2o_gas", "ppmvd", 100, 100),
        ("n2o_gas", "ppm wet at 15 °C", 100, 101.709),  # water vapour has 1,704 Pa at 15 °C
        ("n2o_gas", "mg/m3 at 25 °C", 1.79899, 1),
        ("airflow", "kscfm", 1, 37_994.3),
        ("airflow", "scfm @ 60 °F", 1000, 38_579.5),
        ("airflow", "m3(n)/h", 1000, 24_000),
        ("airflow", "Sm³/h (15 °C, 1013 mbar)", 1000, 22_750.7),
        ("airflow", "m3/h bei 20°C", 1000, 22_362.6),
        ("airflow", "Am3/h at 60 °C and 700 mbarg", 1000, 33_274.8),
        ("airflow", "acfm at 68 °F and 29.392 psia", 1000, 75_988.6),
    ],
)
def test_known_units(signal, unit, value, expected):
    assert conversion(signal, unit)(value) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("signal", (READABLE | OUTPUTS).values(), ids=lambda signal: signal.name)
def test_a_signals_own_unit_changes_nothing(signal):
    assert conversion(signal.name, signal.unit)(np.array([3.0])) == [3.0]


@pytest.mark.parametrize(
    ("signal", "unit"),
    [("flow", "m3"), ("flow", "Nm3/h"), ("airflow", "cfm"), ("nh4_in", "mgNO3/L"), ("do_out", "%"), ("flow", "-")],
)
def test_an_unknown_unit_is_refused(signal, unit):
    with pytest.raises(InputError, match=f"not a known unit of {signal}"):
        conversion(signal, unit)


def test_airflow_at_unstated_conditions_says_what_it_assumes():
    assert "Nm3/h" in conversion("airflow", "m³/h").assumption
    assert conversion("airflow", "Nm³/h").assumption is None


@pytest.mark.parametrize(
    ("signal", "unit", "cause"),
    [
        ("airflow", "Sm3/h", "at which temperature"),
        ("airflow", "actual m3/h", "temperature and pressure"),
        ("airflow", "m3/h at 60 °C and 500 mbar", "gauge"),
        ("airflow", "Nm3/h at 60 °C", "not at such conditions"),
        ("nh4_in", "mgN/L as NH4", "not a known unit"),
        ("nh4_in", "mm", "not a known unit"),
    ],
)
def test_a_unit_that_says_too_little_or_contradicts_itself_is_refused(signal, unit, cause):
    with pytest.raises(InputError, match=cause):
        conversion(signal, unit)


@pytest.mark.parametrize(
    ("signal", "label", "unit"),
    [
        ("nh4_in", "Ammonium en NH4+ (mg/l)", "mgNH4/L"),
        ("nh4_in", "NH4_mg_l_as_NH4", "mgNH4/L"),
        ("nh4_in", "NH4-N AS tank 1 [mg/L]", "mgN/L"),
        ("no3_in", "Nitrat [mg/l] (als NO3)", "mgNO3/L"),
        ("no3_in", "Nitrate, expressed as nitrate, ppm", "mgNO3/L"),
        ("n2o_out", "N2O-N (µmol/L)", "µmol N/L"),
        ("n2o_out", "N2O_uM", "µmol/L"),
        ("n2o_gas", "N2O_wet_ppm", "ppm wet"),
        ("n2o_gas", "Wet well N2O (ppm)", "ppm"),
        ("n2o_gas", "N2O dry (mg/Nm3)", "mg/Nm3"),
        ("airflow", "Air_Sm3h_15C", "Sm3/h at 15 °C"),
        ("airflow", "Air at 20°C [m3/h]", "Sm3/h at 20 °C"),
        ("airflow", "Luft m³/h (20 °C, 1,013 bar)", "Sm3/h at 20 °C"),
        ("airflow", "Air cell 2C actual (Nm3/h)", "Nm3/h"),
        ("airflow", "Blower B m3/h", "m3/h"),
        ("flow", "LS flow N m3/h", "m3/h"),
    ],
)
def test_a_label_states_its_basis_anywhere(signal, label, unit):
    assert conversion(signal, unit_in(label, signal))[:2] == conversion(signal, unit)[:2]


@pytest.mark.parametrize(
    ("signal", "label"),
    [
        ("flow", "Flow_m3h (L/s)"),
        ("flow", "Flow (m3/h) x1000"),
        ("flow", "Flow (kg/m3/h)"),
        ("flow", "Flow (ac-ft/d)"),
        ("flow", "Flow imgd"),
        ("flow", "Flow Mm3/d"),
        ("temperature", "T (0.1°C)"),
        ("airflow", "Air (actual m3/h)"),
        ("airflow", "Air (Nm3/m2/h)"),
        ("nh4_in", "NH4-N (mg NH4/L)"),
        ("nh4_in", "NH4 (mg/L as CaCO3)"),
        ("nh4_in", "NH4 (meq/L)"),
        ("n2o_gas", "N2O (ppt)"),
        ("do_out", "DO (% sat)"),
    ],
)
def test_what_looks_like_a_unit_in_a_label_is_never_passed_over(signal, label):
    with pytest.raises(InputError):
        conversion(signal, unit_in(label, signal))


def test_millilitres_are_not_taken_for_megalitres():
    with pytest.raises(InputError, match="millilitres"):
        conversion("flow", "mL/d")
    assert "megalitres" in conversion("flow", "ml/d").assumption
