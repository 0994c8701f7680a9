"""Where `--out` sends hits."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..files.atomic import is_stream, replacing, require_replaceable, require_writable
from ..files.hit_files import Choices, HitWriter, writing, writing_to
from ..files.results import SUFFIXES, is_image, paths_for
from .streams import writing_out


class Output:
    """Standard output, another stream, or a file for each frame."""

    def __init__(self, name: str, frames: Iterable[int | None], inputs: Iterable[Path]) -> None:
        """Refuses what could not be written, before any work is done."""
        self.path = Path(name)
        frames = list(frames)
        has_format = self.path.suffix.lower() in SUFFIXES
        self.is_standard = name == "-" or (not has_format and _is_standard_output(self.path))
        self.is_stream = self.is_standard or is_stream(self.path)
        self.suffix = self.path.suffix.lower() if has_format else ""
        self.is_image = is_image(self.path)

        if self.is_stream and len(frames) > 1:
            raise ValueError(
                "--frames writes a file for each frame, so it needs --out FILE or --merge"
            )
        if self.is_standard:
            return
        require_writable(self.path)
        if name.endswith(("/", os.sep)):
            raise ValueError(f"cannot write {name}: it names a folder")
        if not (has_format or self.is_stream):
            raise ValueError(f"--out must end in {', '.join(SUFFIXES)}, not {name!r}")
        paths = [path for frame in frames for path in paths_for(self.path_at(frame))]
        require_apart(paths, inputs)
        for path in paths:
            require_replaceable(path)

    @contextmanager
    def opened(self, frame: int | None, choices: Choices, standard: int) -> Iterator[HitWriter]:
        """Yields the writer of a frame's hits. `standard` is the descriptor of standard output."""
        with ExitStack() as stack:
            if self.suffix and not self.is_standard:
                yield stack.enter_context(writing(self.path_at(frame), choices))
                return

            # Standard output, and a stream with no known suffix, get CSV.
            if self.is_standard:
                stack.enter_context(writing_out())
                stream: BinaryIO = stack.enter_context(open(standard, "wb", closefd=False))
            else:
                stream = stack.enter_context(replacing(self.path))
            yield stack.enter_context(
                writing_to(stream, ".csv", choices._replace(marks_encoding=False))
            )

    def path_at(self, frame: int | None) -> Path:
        """A frame's path: hits.csv becomes hits_0001.csv, unless #### says where numbers go."""
        path = self.path
        if frame is None or self.is_stream:
            return path
        stem = path.stem if "#" in path.stem else f"{path.stem}_####"
        return path.with_name(
            re.sub("#+", lambda run: f"{frame:0{len(run[0])}d}", stem) + path.suffix
        )


def require_apart(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse outputs that would overwrite an input, by whatever link."""
    taken = {os.path.realpath(given): given for given in inputs}
    for path in outputs:
        if given := taken.get(os.path.realpath(path)):
            raise ValueError(f"--out would overwrite the input {given}")


def _is_standard_output(path: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(1))
    return False
