"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 ray" or "2,500 rays"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
