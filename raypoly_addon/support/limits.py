"""How much one cast may ask for."""

from collections.abc import Iterator
from contextlib import contextmanager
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


class OutOfMemoryError(MemoryError):
    """Its message says which setting to change."""


class HitBudget(NamedTuple):
    """The most hits that a cast may keep, and what its user calls the settings involved."""

    most: int = MAX_HITS
    name: str = "max_hits"
    bounces_name: str = "bounces"
    all_hits_name: str = "all_hits"

    @contextmanager
    def explaining(self, bouncing: bool = False, all_hits: bool = False) -> Iterator[None]:
        """Gives a cast that runs out of hits, or of memory, a message that names the settings."""
        remedies = []
        if bouncing:
            remedies.append(f"lower {self.bounces_name}")
        if all_hits:
            remedies.append(f"do without {self.all_hits_name}")
        advice = ", ".join([*remedies, "cast fewer rays"])
        budget = f"its budget of {self.most:,} hits"
        try:
            yield
        except HitBudgetError:
            message = f"the cast stopped at {budget}: {advice}, or raise {self.name}"
            raise HitBudgetError(message) from None
        except MemoryError:
            message = f"the cast ran out of memory before {budget}: {advice}"
            message += f". Lower {self.name} to have it stop in time"
            raise OutOfMemoryError(message) from None


@contextmanager
def if_out_of_memory(remedy: str) -> Iterator[None]:
    """Gives a lack of memory a message that ends with `remedy`."""
    try:
        yield
    except MemoryError:
        raise OutOfMemoryError(f"ran out of memory: {remedy}") from None


def message_of(error: ValueError | MemoryError) -> str:
    """What to tell the user. NumPy's own words for a lack of memory name only an array."""
    if isinstance(error, ValueError | OutOfMemoryError):
        return str(error)
    return "ran out of memory: use fewer rays, or fewer targets"
