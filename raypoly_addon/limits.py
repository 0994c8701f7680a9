"""How much one cast may ask for."""

MAX_RAYS = 50_000_000
MAX_BOUNCES = 10_000
MAX_RAY_FILE_BYTES = 2**31


def require_ray_count(count: int, asker: str = "the cast") -> None:
    if count > MAX_RAYS:
        raise ValueError(f"{asker} asks for {count:,} rays; the limit is {MAX_RAYS:,}")
