"""Makes targets/glass_catalogues.txt from a copy of the refractiveindex.info database.

Give it the database's `data-nk` folder. With none, it takes the copy that optiland has.
"""

import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from raypoly_addon.targets.dispersion import FORMULAS, SERIES
from raypoly_addon.targets.glass_table import CATALOGUES, MAKERS, OTHER

_HEAD = """\
# From the refractiveindex.info database, by Mikhail Polyanskiy (CC0). Made by a tool: do not edit.
# The maker, the name, the number of the formula, its range in nanometres, and its coefficients.
"""
_OTHERS = {
    "NAS-21": "other/commercial plastics/NAS-21/Sultanova.yml",
    "Optorez 1330": "other/commercial plastics/Optorez1330/Sultanova.yml",
    "SAN": "other/mixed organic/(C8H8)n-(C3H3N)m/Sultanova.yml",
    "GaAs": "main/GaAs/Skauli.yml",
    **{f"AMTIR-{number}": f"glass/ami/AMTIR-{number}.yml" for number in (2, 3)},
    **{f"IG{number}": f"glass/vitron/IG{number}.yml" for number in range(2, 7)},
}
_CONRADY = 5
_SELLMEIER = 11
_FIT = 1e-4  # the most by which a formula may miss a table of indices


def _files(database: Path) -> Iterator[tuple[str, str, Path]]:
    for maker in MAKERS:
        for path in sorted((database / "glass" / maker.lower()).rglob("*.yml")):
            yield maker, path.stem, path
    for name, path_in_database in _OTHERS.items():
        yield OTHER, name, database / path_in_database


def _dispersion(data: dict[str, str]) -> tuple[int, list[float], list[float]] | None:
    """A formula's number, its range in µm, and its coefficients. None if no formula fits."""
    kind = data["type"].strip()
    if kind == "tabulated n":
        microns, indices = np.loadtxt(data["data"].splitlines(), ndmin=2).T
        powers = microns[:, None] ** np.array([0, -1, -3.5])
        terms = np.linalg.lstsq(powers, indices, rcond=None)[0].round(8)
        fits = len(microns) > 3 and abs(powers @ terms - indices).max() < _FIT
        return (_CONRADY, [microns.min(), microns.max()], terms.tolist()) if fits else None
    if kind not in ("formula 1", "formula 2", "formula 3"):
        return None

    span = [float(word) for word in data["wavelength_range"].split()]
    constant, *rest = (float(word) for word in data["coefficients"].split())
    pairs = [pair for pair in zip(rest[::2], rest[1::2], strict=True) if pair[0]]
    if kind == "formula 3":
        term_of = {0.0: constant, **{power: term for term, power in pairs}}
        number = next(key for key, powers in SERIES.items() if term_of.keys() <= set(powers))
        return number, span, [term_of.get(power, 0.0) for power in SERIES[number]]

    # The first formula gives each resonance's wavelength, and the second its square.
    if kind == "formula 1":
        pairs = [(strength, float(f"{pole**2:.12g}")) for strength, pole in pairs]
    if constant:
        pairs.append((constant, 0.0))
    terms = [number for pair in pairs for number in pair]
    return (_SELLMEIER, span, terms) if len(terms) <= FORMULAS[_SELLMEIER].size else None


def main(database: Path) -> None:
    lines = []
    for maker, name, path in _files(database):
        found = _dispersion(yaml.safe_load(path.read_text("utf-8"))["DATA"][0])
        if found is None:
            print(f"No formula fits {maker} {name}")
            continue
        number, span, terms = found
        ends = " ".join(f"{1000 * end:.7g}" for end in span)
        lines.append(f"{maker}|{name}|{number}|{ends}|{' '.join(f'{t:.12g}' for t in terms)}\n")
    CATALOGUES.write_text(_HEAD + "".join(lines), "ascii", newline="\n")
    print(f"{len(lines)} glasses")


def _optilands_copy() -> Path:
    spec = importlib.util.find_spec("optiland")
    if not (spec and spec.origin):
        sys.exit("Give the database's data-nk folder, or install optiland")
    return Path(spec.origin).parent / "database" / "data-nk"


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else _optilands_copy())
