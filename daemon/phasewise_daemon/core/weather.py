"""The reports on factors, and which of them are in force."""

from collections.abc import Mapping
from math import expm1

from phasewise.evidence.forecasts import Forecast, Outlook
from phasewise.model.laws import Chance, FactorLaw

__all__ = ["Forecast", "Weather"]

_ADVERSE = 10.0
_TYPICAL_PHASE = 600.0


class Weather:
    """Keeps `forecasts` up to date. The `outlook` is replaced when they change, so another thread may hold one."""

    def __init__(self, forecasts: dict[str, Forecast]) -> None:
        self.forecasts = forecasts
        self.outlook = Outlook(forecasts)

    def report(self, name: str, forecast: Forecast) -> None:
        self.forecasts[name] = forecast
        self.outlook = Outlook(self.forecasts)

    def forget_until(self, time: float) -> None:
        for name in [name for name, forecast in self.forecasts.items() if forecast.time <= time]:
            del self.forecasts[name]
        self.outlook = Outlook(self.forecasts)

    def in_force(self, now: float) -> list[str]:
        return [name for expires, name in self.outlook.by_expiry if expires > now]

    def adverse(self, now: float, usual: Mapping[str, FactorLaw]) -> list[str]:
        """The factors in force that are reported far likelier than the `usual` laws have them."""
        return [
            name
            for name in self.in_force(now)
            if _chance(self.forecasts[name].law) > min(_ADVERSE * _chance(usual[name]), (1 + _chance(usual[name])) / 2)
        ]

    def expired(self, now: float) -> list[str]:
        return [name for expires, name in self.outlook.by_expiry if expires <= now]


def _chance(law: FactorLaw) -> float:
    return law.probability if isinstance(law, Chance) else -expm1(-law.rate * _TYPICAL_PHASE)
