"""The reports on factors, and which of them are in force."""

from phasewise.evidence.forecasts import Forecast, Outlook

__all__ = ["Forecast", "Weather"]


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

    def expired(self, now: float) -> list[str]:
        return [name for expires, name in self.outlook.by_expiry if expires <= now]
