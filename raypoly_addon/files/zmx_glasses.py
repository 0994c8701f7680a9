"""Which glass a name in a lens file means.

Makers share names such as F2, so the file lists their catalogues in the order to try them. It also
has an index and an Abbe number beside each name, but those are often of a glass that the surface
once had.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

from ..targets.glass_table import MAKERS, OTHER
from ..targets.glasses import Glass, glass_by_maker, key_of
from .agf import Catalogue
from .zmx_records import Records

Shelf = Callable[[str], Glass | None]  # a catalogue's glass of a name, if it has one

_OF_OTHER_MATERIALS = {"INFRARED", "MISC", "CORNING", "HERAEUS", "PLASTIC", "PLASTICS", "ZEON"}
_NO_GLASS_DATA = (1.5, 40.0), (0.0, 0.0), (1.0, 0.0)  # what Zemax writes for want of any
_NEWER_PREFIXES = {"SCHOTT": "N-", "OHARA": "S-", "HOYA": "E-", "CDGM": "H-"}
_SAME_INDEX = 2e-4
_SAME_CODE = 6e-4  # a glass code has three decimals of the index
_MODEL_GLASS = 1  # kinds of solve on a GLAS line
_OFFSET_GLASS = 4


def catalogues_in(folder: Path) -> list[Path]:
    """The .agf files of a folder, by name. None if it cannot be listed."""
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".agf")
    except OSError:
        return []


def _maker_of(catalogue: str) -> str:
    """Such as CDGM for CDGM-ZEMAX202206NEW."""
    words = re.findall("[A-Z]+", catalogue.upper())
    if _OF_OTHER_MATERIALS.intersection(words):
        return OTHER
    return next((maker for word in words for maker in MAKERS if word.startswith(maker)), catalogue)


class GlassChooser:
    def __init__(self, listed: Sequence[str], paths: Iterable[Path], warnings: list[str]) -> None:
        """`listed` are the names of the file's catalogues, and `paths` those that the user has."""
        self.warnings = warnings
        self._opened = cache(self._open)
        self._paths = list(paths)
        self._listed = [name.upper().removesuffix(".AGF") for name in listed]
        self._listed = self._listed or ["SCHOTT", "MISC"]

    def _open(self, path: Path) -> Catalogue | None:
        try:
            return Catalogue(path)
        except ValueError as error:
            self.warnings.append(f"a catalogue is left out: {error}")
            return None

    def _in_file(self, path: Path, name: str) -> Glass | None:
        catalogue = self._opened(path)
        return catalogue.glass(name) if catalogue else None

    def _listed_shelves(self) -> Iterator[Shelf]:
        """For each catalogue, the user's file of that name, any of that maker, and then ours."""
        for listed in self._listed:
            maker = _maker_of(listed)
            paths = [path for path in self._paths if path.stem.upper() == listed]
            paths += [path for path in self._paths if _maker_of(path.stem.upper()) == maker]
            yield from (partial(self._in_file, path) for path in paths)
            yield partial(glass_by_maker, maker)

    def medium(self, number: int, record: Records) -> Glass | float | None:
        """What follows a surface: a glass, a plain index, or None for air."""
        name = record.word("GLAS", "AIR")
        if name.upper() == "AIR":
            return None
        numbers = record.numbers("GLAS", least=0, most=10, skip=1)
        solve, _, index, abbe, anomaly, *_, index_offset, abbe_offset = numbers
        if solve == _OFFSET_GLASS and (index_offset or abbe_offset):
            raise ValueError("a glass with an offset is not supported")

        def of_numbers() -> Glass | float:
            return index if abbe == 0 and index >= 1 else Glass.abbe(index, abbe, anomaly)

        if name.upper() == "___BLANK" or solve == _MODEL_GLASS:
            return of_numbers()
        if glass := next(filter(None, (shelf(name) for shelf in self._listed_shelves())), None):
            return glass

        # A glass code says the same as the numbers, with fewer digits.
        stated = None if (index, abbe) in _NO_GLASS_DATA else index
        if glass := Glass.of_code(name):
            is_alike = stated is not None and abs(glass.usual_index - stated) < _SAME_CODE
            return of_numbers() if is_alike else glass

        lack = f"surface {number}: {name[:30]} is in none of its catalogues that are at hand"
        if glass := self._unlisted(name, stated):
            if stated is None or abs(glass.usual_index - stated) > _SAME_INDEX:
                self.warnings.append(f"{lack}, so {glass.name} stands for it")
            return glass
        if stated is None:
            raise ValueError(_unknown(name))
        self.warnings.append(
            f"{lack}, so the file's index {index:g} and Abbe number {abbe:g} stand for it. "
            "They may be stale: put its .agf beside the file"
        )
        return of_numbers()

    def _unlisted(self, name: str, stated: float | None) -> Glass | None:
        """The only glass of this name in any other catalogue, or of several the one that fits."""
        own = (self._in_file(path, name) for path in self._paths)
        ours = (glass_by_maker(maker, name) for maker in (*MAKERS, OTHER))
        found = list(filter(None, own)) or list(filter(None, ours))

        # Makers have replaced their older glasses by ones of the same index and Abbe number.
        makers = [maker for maker in map(_maker_of, self._listed) if maker in _NEWER_PREFIXES]
        newer = (glass_by_maker(maker, _newer_name(maker, name)) for maker in makers)
        found = list(filter(None, newer))[:1] or found

        def all_have(index: float) -> bool:
            return all(abs(glass.usual_index - index) < _SAME_INDEX for glass in found)

        if found and all_have(found[0].usual_index):
            return found[0]
        fitting = (g for g in found if stated and abs(g.usual_index - stated) < _SAME_INDEX)
        return next(fitting, None)


def _newer_name(maker: str, name: str) -> str:
    """Such as SCHOTT's N-FK51 for FK51, and N-LAF21 for LAFN21."""
    stem = re.sub(r"N(?=\d+$)", "", key_of(name)) if maker == "SCHOTT" else name
    return _NEWER_PREFIXES[maker] + stem


def _unknown(name: str) -> str:
    """Why a name that has no index beside it cannot be used."""
    problem = f"there is no glass named {name[:40]!r} in its catalogues"
    try:
        Glass.named(name)
    except ValueError as error:
        problem = str(error).partition(": give")[0].rstrip("?")
    return f"{problem}. The file has no index for it: put its .agf beside the file"
