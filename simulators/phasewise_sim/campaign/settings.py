"""What a campaign flies: the route, the policies to compare, and how the truth differs from the model."""

from dataclasses import dataclass, field

# The places of the three policies that every campaign flies. Its `variants` follow them.
ADVICE, CONTINUE, GO_HOME = range(3)
_FIXED_NAMES = ("follow the advice", "always continue", "go home on any fault")


@dataclass(frozen=True, slots=True)
class PolicyVariant:
    """The two settings of the daemon's policy that a campaign varies."""

    loss_cost: float = 0.0
    look_ahead: bool = False

    @property
    def name(self) -> str:
        return f"{'look ahead, ' * self.look_ahead}loss cost {self.loss_cost:.12g}"


@dataclass(frozen=True, slots=True)
class Mismatch:
    """The ways in which the truth differs from what the daemon is told. By default there is none.

    With `wrong_rates`, each hazard is wrong by a draw from its error factor, or from `error_factor` if the model gives
    it none. `rate_bias` multiplies every component's hazard. A monitor never sees a failure with the chance `miss`,
    and sees the others `lag` seconds late. The monitors together give `false_alarms` an hour.
    """

    wrong_rates: bool = False
    error_factor: float = 1.0
    rate_bias: float = 1.0
    miss: float = 0.0
    lag: float = 0.0
    false_alarms: float = 0.0


@dataclass(frozen=True, slots=True)
class CampaignSetup:
    """All that decides a campaign's results, besides the model and the number of flights."""

    route: str
    home: str
    seed: int
    wear: float
    weather_spread: float
    max_risk: float
    hidden: tuple[str, ...] = ()
    weather_classes: int = 10
    tie: float = 0.0
    min_remaining: float = 30.0
    variants: tuple[PolicyVariant, ...] = ()
    mismatch: Mismatch = field(default_factory=Mismatch)

    @property
    def policies(self) -> list[tuple[str, PolicyVariant | None]]:
        """Each policy's name, with the daemon's settings if its pilot follows advice."""
        fixed = zip(_FIXED_NAMES, (PolicyVariant(), None, None), strict=True)
        return [*fixed, *((variant.name, variant) for variant in self.variants)]
