"""Published lens designs, and writing them as Zemax files."""

from typing import NamedTuple

INF = float("inf")
WAVELENGTHS = 486.1327, 587.5618, 656.2725


class Design(NamedTuple):
    surfaces: list  # radius, thickness, glass, and perhaps a conic constant
    stop: int
    pupil: float
    fields: tuple

    def text(self, head="", unit="MM", scale=1.0, distance="INFINITY", **more):
        """`more` maps s1, s2 and so on to further lines."""
        lines = ["VERS 190513 80 123457", "MODE SEQ", "NAME Größe", f"UNIT {unit} X W X CM MR CPMM"]
        lines += [
            head or f"ENPD {self.pupil * scale!r}",
            *[f"FTYP 0 0 {len(self.fields)} 3 0 0 0"] * ("FTYP" not in head),
        ]
        lines += ["XFLN 0 0 0", f"YFLN {' '.join(map(str, self.fields))} 0 0", "PWAV 2"]
        lines += [f"WAVM {n} {w / 1000!r} 1" for n, w in enumerate([*WAVELENGTHS, 550], 1)]
        lines += ["SURF 0", "  TYPE STANDARD", f"  DISZ {distance}"]
        for n, (radius, thickness, glass, *conic) in enumerate([*self.surfaces, (INF, 0, "")], 1):
            lines += [f"SURF {n}", *["  STOP"] * (n == self.stop), "  TYPE STANDARD", "  FIMP"]
            lines += [f'  CURV {1 / radius / scale!r} 0 0 0 0 ""', f"  DISZ {thickness * scale!r}"]
            lines += [f"  GLAS {glass} 0 0 1.5 40 0 0 0"] * bool(glass)
            lines += [*(f"  CONI {k!r}" for k in conic), more.get(f"s{n}", "")]
        return "\r\n".join(lines)

    def write(self, folder, encoding="utf-16", **options):
        (path := folder / "lens.zmx").write_bytes(self.text(**options).encode(encoding))
        return path


DESIGNS = {
    "singlet": Design([(51.5, 5, "N-BK7", -0.6), (INF, 96.3, "")], 1, 20, (0, 2, 5)),
    "doublet": Design(
        [(61.47, 6, "N-BK7"), (-44.64, 2.5, "N-SF5"), (-129.94, 97.13, "")], 1, 22, (0, 0.5, 1)
    ),
    "cooke": Design(
        [
            (22.01359, 3.25896, "N-SK16"), (-435.76044, 6.00755, ""), (-22.21328, 0.99997, "F2"),
            (20.29192, 4.75041, ""), (79.6836, 2.95208, "N-SK16"), (-18.39533, 42.20778, ""),
        ],
        4, 10, (0, 14, 20),
    ),
    "gauss": Design(
        [
            (56.20238, 8.75, "N-SSK2"), (152.2858, 0.5, ""), (37.68262, 12.5, "N-SK2"),
            (INF, 3.8, "F5"), (24.2313, 16.369445, ""), (INF, 13.747957, ""),
            (-28.37731, 3.8, "F5"), (INF, 11, "N-SK16"), (-37.92546, 0.5, ""),
            (177.41176, 7, "N-SK16"), (-79.41143, 61.487536, ""),
        ],
        6, 33, (0, 10, 14),
    ),
    "chretien": Design(
        [
            (INF, 4910.01016, ""), (-11040.02286, -4910.01016, "MIRROR", -1.001152),
            (-1349.31166, 6365.20955, "MIRROR", -1.483014),
        ],
        2, 2400, (0, 0.08, 0.15),
    ),
}  # fmt: skip


def optiland_image(design, origins, directions, wavelength):
    """Where these rays land, by optiland."""
    import numpy as np
    from optiland.optic import Optic
    from optiland.rays import RealRays

    optic = Optic()
    optic.surfaces.add(index=0, thickness=INF)
    for n, (radius, thickness, glass, *conic) in enumerate(design.surfaces, 1):
        material = {"": "air", "MIRROR": "mirror"}.get(glass, (glass, "schott"))
        shape = {"radius": radius, "conic": sum(conic), "thickness": thickness}
        optic.surfaces.add(index=n, material=material, is_stop=n == design.stop, **shape)
    optic.surfaces.add(index=len(design.surfaces) + 1)
    light = np.ones(len(origins)), np.full(len(origins), wavelength / 1000)
    rays = optic.surfaces.trace(RealRays(*origins.T.copy(), *directions.T.copy(), *light))
    return np.column_stack([rays.x, rays.y, rays.z]), np.array(rays.opd)


AGF = """\
CC Schmelzen für 0,3 bis 2,5 µm
NM MELT-7 1 600500 1.6 50.0 0 0 0
GC
CD 2.56 0 0 0 0 0 0 0 0 0
LD 0.3 2.5
IT 0.3 0.9 25
NM F2 5 0 1.0 0 0 0 0
CD 1.75 0 0
LD 0.4 0.9
"""


def listed(folder, *surfaces, head="ENPD 10", fields=(0,), distance="INFINITY"):
    """Writes a short file. Each surface is its lines, with semicolons between them."""
    lines = ["VERS 1", head, f"FTYP 0 0 {len(fields)} 1", f"YFLN {' '.join(map(str, fields))}"]
    lines += ["WAVM 1 0.5875618 1", "SURF 0", f"DISZ {distance}"]
    lines += [f"SURF {n};DISZ 0;{text}" for n, text in enumerate([*surfaces, ""], 1)]
    (path := folder / "lens.zmx").write_text("\n".join(lines).replace(";", "\n"))
    return path


def _hyperboloid():
    """The face that brings parallel light out of glass of 1.6 to a point 50 on, as a series."""
    curvature, squeeze = -1 / 30, 1 - 1.6**2
    factor, terms = 0.5, []
    for n in range(1, 9):
        terms.append(f"PARM {n} {factor * curvature * (squeeze * curvature**2) ** (n - 1)!r}")
        factor *= (n - 0.5) / (n + 1)
    return f"TYPE EVENASPH;{';'.join(terms)};DISZ 50"


GLASS = "GLAS ___BLANK 1 0 1.6 0"
ASPHERE = f"DISZ 5;{GLASS}", _hyperboloid()
VIRTUAL = "CURV -0.02;DISZ 3;GLAS N-BK7;DIAM 8", "DISZ -98.7;DIAM 8"
FOLDING_PRISM = (
    f"DISZ 8;{GLASS}",
    "TYPE COORDBRK;PARM 3 45",
    "GLAS MIRROR",
    "TYPE COORDBRK;PARM 3 45;DISZ -8",
    "DISZ -10",
)
