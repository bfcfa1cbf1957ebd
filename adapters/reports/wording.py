"""The page's words and numbers, in the site's language."""

import math
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from adapters.reports.markup import NO_FIGURE, Html, noted
from twin.language import Locale, catalogue, term
from twin.records import Estimate


def in_tonnes(kg: Estimate) -> Any:
    return {key: each / 1000 if isinstance(each, float) else each for key, each in kg.items()}


class Wording(NamedTuple):
    locale: Locale

    def say(self, key: str, /, **values: Any) -> str:
        return self.locale.say(f"report.page.{key}", **values)

    def heads(self, *keys: str) -> list[str]:
        return [self.say(f"head.{key}") for key in keys]

    def term(self, text: str) -> str:
        return self.locale.word(term(text))

    def time(self, moment: str) -> str:
        """With seconds only where there are any."""
        local = datetime.fromisoformat(moment).astimezone(ZoneInfo(self.locale.timezone or "UTC"))
        return local.strftime(catalogue(self.locale.language)["language.time"] + ":%S").removesuffix(":00")

    def number(self, value: float | None, spec: str = "") -> str:
        """With no `spec`, three significant digits, or all of a whole number's."""
        if value is None:
            return NO_FIGURE
        usual = ".2g" if abs(value) < 1e-4 else f",.{max(0, 2 - math.floor(math.log10(abs(value))))}f"
        return self.locale.number(value + 0.0, spec or usual)

    def edges(self, estimate: Any, spec: str = "") -> str:
        low, high = (self.number(estimate[edge], spec) for edge in ("low", "high"))
        return "" if estimate["low"] is None else self.say("range", low=low, high=high)

    def banded(self, estimate: Estimate, unit: str = "") -> Html:
        known = estimate["value"] is not None
        return noted(f"{self.number(estimate['value'])} {unit * known}".strip(), self.edges(estimate))
