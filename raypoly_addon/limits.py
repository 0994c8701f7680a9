"""How much one cast may ask for."""

from typing import NamedTuple

MAX_RAYS = 50_000_000
MAX_HITS = 50_000_000  # the default budget: about 5 GB of result
MAX_SAMPLES = 10_000_000  # in a survey: about 2 GB
MAX_BOUNCES = 10_000
LEAST_POWER = 1e-3  # the default at which branches from splitters end
MAX_RAY_FILE_BYTES = 2**31


def require_ray_count(count: int, asker: str = "the cast") -> None:
    if count > MAX_RAYS:
        raise ValueError(f"{asker} asks for {count:,} rays; the limit is {MAX_RAYS:,}")


class HitBudgetError(ValueError):
    """A cast found more hits than it may keep."""


class HitBudget(NamedTuple):
    """The most hits that a cast may keep, and what its user calls the settings involved."""

    most: int = MAX_HITS
    name: str = "max_hits"
    bounces_name: str = "bounces"
    all_hits_name: str = "all_hits"

    def exceeded(self, bouncing: bool = False, all_hits: bool = False) -> HitBudgetError:
        remedies = [f"lower {self.bounces_name}"] * bouncing
        remedies += [f"do without {self.all_hits_name}"] * all_hits
        advice = ", ".join([*remedies, "cast fewer rays"])
        return HitBudgetError(
            f"the cast stopped at its budget of {self.most:,} hits: {advice}, or raise {self.name}"
        )
