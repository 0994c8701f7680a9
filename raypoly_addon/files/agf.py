"""Zemax glass catalogues. A glass has the lines NM (name), CD (coefficients) and LD (range)."""

from pathlib import Path

from ..targets.dispersion import FORMULAS
from ..targets.glasses import D_LINE, Glass, key_of
from .zmx_records import Records, lines_of

MAX_BYTES = 16 << 20
MAX_GLASSES = 20_000
_MOST_DISAGREEMENT = 2e-3  # between a glass's formula and the index that is stated beside it


class Catalogue:
    """The glasses of one file. Each is checked only when it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._records: dict[str, Records] = {}
        try:
            self._read()
        except ValueError as error:
            raise ValueError(f"{path.name}: {error}") from None

    def _read(self) -> None:
        record = Records("")
        for keyword, line in lines_of(self.path, MAX_BYTES, only=("NM", "CD", "LD")):
            if keyword == "NM":
                if len(self._records) >= MAX_GLASSES:
                    raise ValueError(f"it has more than {MAX_GLASSES:,} glasses")
                record = Records(f"{self.path.name}, ")
                if line.words:
                    self._records.setdefault(key_of(line.words[0]), record)
            record.add(keyword, line)
        if not self._records:
            raise ValueError("it is not a Zemax glass catalogue")

    def glass(self, name: str) -> Glass | None:
        """The glass of this name, if it has one. A ValueError says what in it is damaged."""
        record = self._records.get(key_of(name))
        if record is None:
            return None
        (heading,) = record.lines["NM"]
        where = f"{record.owner}line {heading.number}: {heading.words[0][:30]}"
        (formula,) = record.numbers("NM", least=1, most=1, skip=1)
        if formula not in FORMULAS:
            raise ValueError(f"{where} has the unknown formula {formula:g}")
        if [len(record.lines.get(keyword, ())) for keyword in ("CD", "LD")] != [1, 1]:
            raise ValueError(f"{where} needs one CD line and one LD line")

        coefficients = record.numbers("CD", least=1, most=FORMULAS[int(formula)].size)
        shortest, longest = record.numbers("LD", least=2, most=2)
        try:
            glass = Glass.of_formula(
                f"{heading.words[0]} of {self.path.name}",
                int(formula),
                coefficients,
                span=(1000 * shortest, 1000 * longest),
            )
            _require_stated_index(glass, record)
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
        return glass


def _require_stated_index(glass: Glass, record: Records) -> None:
    """The index at the d line is stated too, which shows damage. Many files leave it at 1."""
    (stated,) = record.numbers("NM", least=0, most=1, skip=3)
    index = glass.usual_index
    can_tell = stated > 1 and glass.shortest <= D_LINE <= glass.longest
    if can_tell and abs(index - stated) > _MOST_DISAGREEMENT:
        raise ValueError(f"its formula gives the index {index:.5f}, and not {stated:.5f}")
