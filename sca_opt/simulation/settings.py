"""How long, how often and from which seed to simulate."""

from dataclasses import dataclass
from numbers import Integral

from sca_opt.errors import InputError
from sca_opt.network.fields import check_number

_RANGES = {
    "horizon": (1e-3, 1e9),
    "burn_in": (0, 1e9),
    "replications": (1, 100_000),
    "seed": (0, 2**63 - 1),
    "confidence": (0.5, 0.9999),
    "workers": (1, 1024),
}
_WHOLE = ("replications", "seed", "workers")


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """`horizon` includes `burn_in`, both in seconds. `workers` defaults to all cores."""

    horizon: float = 22_000.0
    burn_in: float = 2_000.0
    replications: int = 400
    seed: int = 0
    confidence: float = 0.95
    workers: int | None = None

    def __post_init__(self) -> None:
        problems = []
        for key, (low, high) in _RANGES.items():
            if (value := getattr(self, key)) is None and key == "workers":
                continue
            try:
                check_number(value, low, high)
                if key in _WHOLE and not isinstance(value, Integral):
                    raise ValueError(f"must be a whole number, not {value}")
                object.__setattr__(self, key, int(value) if key in _WHOLE else float(value))
            except ValueError as error:
                problems.append(f"{key} {error}")
        if not problems and self.burn_in >= self.horizon:
            problems.append(
                f"the horizon ({self.horizon:g} s) includes the burn-in ({self.burn_in:g} s), "
                "so it must be longer; shorten the burn-in"
            )
        if problems:
            raise InputError(problems)
