"""The conditions in which the model has been compared with a real plant.

Each range spans the means, plus and minus two standard deviations, of the four periods at Seine Aval in Fiat (2019),
tables III.2-5 to III.2-9. Flows are per unit of filter, so that the ranges carry over to other sizes.
"""

from collections.abc import Mapping

from twin.records import Notice

VALIDATED = {
    "water velocity": (2.2, 8.7, "m/h"),
    "air velocity": (4.6, 27.4, "m/h"),
    "ammonium load": (0.53, 1.97, "kgN/m³/d"),
    "temperature": (12.7, 25.0, "°C"),
    "nh4_in": (17.1, 48.6, "mgN/L"),
    "no3_in": (0.0, 9.6, "mgN/L"),
    "no2_in": (0.0, 1.7, "mgN/L"),
    "cod_in": (13.0, 185.0, "mg/L"),
    "tss_in": (3.0, 81.0, "mg/L"),
}


def outside_validated_range(inputs: Mapping[str, float], parameters: Mapping[str, float]) -> list[Notice]:
    """One warning that names every condition out of range, or none."""
    area = parameters["area"]
    conditions = {
        **inputs,
        "water velocity": inputs["flow"] / area / 24,
        "air velocity": inputs["airflow"] / area / 24,
        "ammonium load": inputs["flow"] * inputs["nh4_in"] / 1000 / (area * parameters["bed_height"]),
    }
    outside = [
        f"{name} is {conditions[name]:.3g} {unit} (validated from {low:g} to {high:g})"
        for name, (low, high, unit) in VALIDATED.items()
        if not low <= conditions[name] <= high
    ]
    message = f"The model is outside the range in which it was validated: {'; '.join(outside)}."
    return [{"code": "outside_validated_range", "message": message}] if outside else []
