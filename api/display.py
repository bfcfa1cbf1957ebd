"""The [display] table: the language and the units in which people read. Stored and returned numbers keep theirs."""

from pydantic import Field, ValidationInfo, field_validator

from adapters.units import conversion
from twin.errors import InputError
from twin.language import LANGUAGES, Locale, Unit
from twin.plant import Section
from twin.signals import INPUTS, OUTPUTS


class DisplayUnits(Section):
    flow: str = Field("m³/d", description="Such as m³/h, L/s or MGD")
    airflow: str = Field("Nm³/d", description="Such as Nm³/h or scfm")
    temperature: str = Field("°C", description="Or °F")
    n2o_emission: str = Field("kgN/h", description="Or kgN/d or gN/h. Every rate of nitrogen follows it")

    @field_validator("*")
    @classmethod
    def _is_known(cls, unit: str, field: ValidationInfo) -> str:
        if not unit.strip():
            raise ValueError("name a unit, or leave the key out")
        try:
            conversion(str(field.field_name), unit)
        except InputError as error:
            raise ValueError(str(error)) from None
        return unit.strip().replace("m3", "m³")


class DisplaySettings(Section):
    language: str = Field(
        "en", description="`en` or `fr`. The French was written by a language model, and has not been reviewed"
    )
    units: DisplayUnits = Field(DisplayUnits(), description="Any unit that a file may have")

    @field_validator("language")
    @classmethod
    def _has_catalogue(cls, language: str) -> str:
        if language not in LANGUAGES:
            raise ValueError(f"{language!r} has no catalogue; the languages are {', '.join(LANGUAGES)}")
        return language

    def locale(self, timezone: str) -> Locale:
        units = {}
        for signal, label in self.units:
            if label != (own := (INPUTS | OUTPUTS)[signal].unit):
                to_own = conversion(signal, label)
                units[own] = Unit(label, to_own.scale, to_own.offset)
        return Locale(self.language, units, timezone)
