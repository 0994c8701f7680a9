"""Scans as a data set in the layout of SemanticKITTI, with a sequence for each scanner."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..casting.sources import Sources
from ..engines.hits import Hits
from ..lidar.roster import Roster
from ..lidar.turns import Points, Turn, TurnCutter
from ..support.arrays import Floats, Integers
from ..support.version import VERSION
from ..support.wording import counted
from .atomic import cannot_write, removed_at_the_end, require_writable, uninterrupted
from .spreadsheets import csv_cell

FORMAT_VERSION = 1
_MOST_ID = 2**16 - 1
_CALIBRATIONS = "P0", "P1", "P2", "P3", "Tr"  # four cameras, and the scanner
_ABOUT = "scanner.json"  # also marks a sequence as one that may be replaced
# Loaders list the last of these folders, so a turn's file there is the last to appear.
_TURN_FILES = {"point_times": ".bin", "labels": ".label", "velodyne": ".bin"}


class Dataset(NamedTuple):
    """Where and how to write one."""

    folder: Path
    deskew: bool = False  # as for `TurnCutter`


def require_room(folder: Path) -> None:
    """Raises a ValueError if a data set cannot go there, or would replace another program's."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise ValueError(f"cannot write a data set to {folder}: it is a file, not a folder")
    require_writable(folder / _ABOUT if os.path.isdir(folder) else folder)
    taken = [*folder.glob("sequences/*/*"), *folder.glob("poses/*.txt")]
    for path in taken:
        number = path.stem if path.parent == folder / "poses" else path.parent.name
        if not (folder / "sequences" / number / _ABOUT).exists():
            raise ValueError(
                f"{path} is of no sequence by RayPoly: move it, or choose another folder"
            )


def sequences_in(folder: Path) -> list[Path]:
    """The sequences that RayPoly has written there."""
    return sorted(path.parent for path in folder.glob(f"sequences/*/{_ABOUT}"))


class DatasetWriter:
    """Takes a scan a frame at a time. Whenever it stops, the folder has only whole turns."""

    def __init__(
        self, dataset: Dataset, roster: Roster, metres: float, class_names: Mapping[int, str]
    ) -> None:
        require_room(dataset.folder)
        self.dataset = dataset
        self.roster = roster
        self.metres = metres
        self.class_names = class_names
        self.sequences: dict[str, _Sequence] = {}
        self.warnings: dict[str, None] = {}
        self._cutter = TurnCutter(dataset.deskew)

    def add(self, hits: Hits, sources: Sources) -> None:
        """The next frame, whose hits have the roster's numbers."""
        if not sources.sensor_names:
            raise ValueError("A data set needs a scanner: add one, and cast from Ray Sources")
        for source in (source for source in sources.each if not source.sensor):
            self.warnings[f"'{source.name}' is no scanner, so the data set leaves it out"] = None
        for turn in self._cutter.whole_turns(hits, sources):
            with _named_failures(self.dataset.folder):
                if turn.scanner not in self.sequences:
                    self.sequences[turn.scanner] = _Sequence(self, turn)
                self.sequences[turn.scanner].add(turn)

    def finish(self) -> str:
        """Add the last warnings, and return what was written."""
        if not self.sequences:
            raise ValueError(
                "No scanner made a whole turn: that needs enough frames in a row, at one rate"
            )
        for name in self.roster.scanners:
            if name not in self.sequences:
                self.warnings[f"'{name}' made no whole turn, so it has no sequence"] = None
        if broken := self._cutter.broken_count:
            self.warnings[
                f"Left out {counted(broken, 'turn')}: frames were skipped, or a rate changed"
            ] = None
        written = {sequence.folder for sequence in self.sequences.values()}
        for older in set(sequences_in(self.dataset.folder)) - written:
            self.warnings[f"The sequence {older.name} is from an earlier scan"] = None
        turns = counted(sum(sequence.count for sequence in self.sequences.values()), "turn")
        return f"{turns} to {self.dataset.folder.resolve().name}"


class _Sequence:
    """One scanner's files."""

    def __init__(self, writer: DatasetWriter, first: Turn) -> None:
        number = f"{writer.roster.scanners.index(first.scanner):02d}"
        self.writer = writer
        self.folder = writer.dataset.folder / "sequences" / number
        self.odometry_poses = writer.dataset.folder / "poses" / f"{number}.txt"
        self.first_time = first.start
        self.first_pose = self._pose_of(first)
        self.count = 0
        self._is_listed = np.zeros(_MOST_ID + 1, bool)  # for each id
        self._is_listed[0] = True
        self._drafts = {name: self.folder / f".raypoly-{name}.part" for name in _TURN_FILES}

        # Guarding a draft installs the handler that lets a signal to end the process be put off.
        with removed_at_the_end(self._drafts["velodyne"]), uninterrupted():
            self._start_afresh(first)

    def add(self, turn: Turn) -> None:
        points = turn.points
        ids = points.target.astype(np.uint32) + 1
        if ids.max(initial=0) > _MOST_ID:
            ids[ids > _MOST_ID] = 0
            too_many = f"Labels have room for {_MOST_ID:,} instances, so later ones have the id 0"
            self.writer.warnings[too_many] = None

        cloud = np.empty((len(ids), 4), "<f4")
        cloud[:, :3] = points.position * self.writer.metres
        cloud[:, 3] = points.intensity
        arrays = {
            "point_times": points.time.astype("<f4"),
            "labels": (ids << 16 | points.semantic_class.astype(np.uint32)).astype("<u4"),
            "velodyne": cloud,
        }
        from_first = np.linalg.inv(self.first_pose) @ self._pose_of(turn)
        pose = _row_of(from_first if self.count else np.eye(4))
        lines = {
            self.folder / "poses.txt": pose,
            self.odometry_poses: pose,
            self.folder / "times.txt": f"{turn.start - self.first_time:.9f}\n",
            self.folder / "instances.csv": self._new_instances(points, ids),
        }
        self._write({name: array.tobytes() for name, array in arrays.items()}, lines)
        self.count += 1

    def _pose_of(self, turn: Turn) -> Floats:
        matrix = turn.pose.matrix
        matrix[:3, 3] *= self.writer.metres
        return matrix

    def _start_afresh(self, first: Turn) -> None:
        """Remove the turns of an earlier scan, and write the files that all turns share."""
        self.odometry_poses.parent.mkdir(parents=True, exist_ok=True)
        for name, suffix in _TURN_FILES.items():
            (self.folder / name).mkdir(parents=True, exist_ok=True)
            for older in (self.folder / name).glob("[0-9]" * 6 + f"*{suffix}"):
                older.unlink()

        about = {
            "software": f"RayPoly {VERSION}",
            "version": FORMAT_VERSION,
            "scanner": first.scanner,
            "deskewed": self.writer.dataset.deskew,
            "first_time": self.first_time,
            "first_pose": self.first_pose.tolist(),
        }
        classes = (
            f"{number},{csv_cell(name)}\n" for number, name in self.writer.class_names.items()
        )
        texts = {
            _ABOUT: json.dumps(about) + "\n",
            "calib.txt": "".join(f"{key}: {_row_of(np.eye(4))}" for key in _CALIBRATIONS),
            "classes.csv": "class,name\n" + "".join(classes),
            "instances.csv": "id,class,object,instance,source\n",
            "poses.txt": "",
            "times.txt": "",
        }
        for name, text in texts.items():
            (self.folder / name).write_bytes(text.encode(errors="replace"))
        self.odometry_poses.write_bytes(b"")

    def _new_instances(self, points: Points, ids: Integers) -> str:
        """A row for each id that no earlier turn had."""
        fresh = np.flatnonzero(~self._is_listed.take(ids))
        new_ids, firsts = np.unique(ids[fresh], return_index=True)
        self._is_listed[new_ids] = True
        roster = self.writer.roster
        rows = []
        for number, row in zip(new_ids.tolist(), fresh[firsts].tolist(), strict=True):
            target = number - 1
            name = csv_cell(roster.names[target])
            source = csv_cell(roster.sources[target])
            semantic_class = points.semantic_class[row]
            rows.append(f"{number},{semantic_class},{name},{roster.instances[target]},{source}\n")
        return "".join(rows)

    def _write(self, contents: dict[str, bytes], lines: dict[Path, str]) -> None:
        """Add a turn's files and its lines of text: all of them, or none."""
        with ExitStack() as stack:
            drafts = self._drafts
            for name, draft in drafts.items():
                stack.enter_context(removed_at_the_end(draft))
                draft.write_bytes(contents[name])

            with uninterrupted(), ExitStack() as undo:
                for path, text in lines.items():
                    undo.callback(os.truncate, path, path.stat().st_size)
                    with path.open("ab") as stream:
                        stream.write(text.encode(errors="replace"))
                for name, suffix in _TURN_FILES.items():
                    final = drafts[name].replace(self.folder / name / f"{self.count:06d}{suffix}")
                    undo.callback(final.unlink)
                undo.pop_all()


def _row_of(matrix: Floats) -> str:
    """The first three rows of a 4x4 matrix, as one line."""
    return " ".join(f"{value + 0.0:.12e}" for value in matrix[:3].ravel().tolist()) + "\n"


@contextmanager
def _named_failures(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(Path(error.filename or folder), error) from None
