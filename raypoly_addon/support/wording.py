"""Counts in words."""


def counted(count: int, noun: str) -> str:
    """ "1 ray", or "2,500 rays"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
