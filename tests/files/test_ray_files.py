import pickle

import numpy as np
import pytest

from raypoly_addon.files import ray_files, ray_text
from raypoly_addon.files.ray_files import read_rays

RAYS = np.array([[0.5, -1.25, 3, 0, 0, -1], [1000.5, 2e-7, 0, 0.125, 1, 0], [1, 2, 3, 4, 5, 6]])
HEADER = "ox,oy,oz,dx,dy,dz\n"
BODY = "0.5,-1.25,3,0,0,-1\n1000.5,2e-07,0,0.125,1,0\n1,2,3,4,5,6\n"
CLEAN = HEADER + BODY


def per_line(change, text=CLEAN):
    return "".join(change(line.split(",")) + "\n" for line in text.splitlines())


def european(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "clean": CLEAN,
    "no header": BODY,
    "no last newline": CLEAN.strip(),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "reordered": per_line(lambda cells: ",".join(cells[::-1])),
    "extra columns": per_line(lambda cells: ",".join(["name", *cells, '"a, b"'])),
    "labels, no header": per_line(lambda cells: ",".join(["ray", *cells]), BODY),
    "empty first column": per_line(lambda cells: ",".join(["", *cells]), BODY),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "long names": "Origin X (m),origin_y,O z,Direction X,dir_y,DZ [1]\n" + BODY,
    "quoted": per_line(lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": european(CLEAN),
    "decimal commas, no header": european(BODY),
    "decimal commas and tabs": european(CLEAN).replace(";", "\t"),
    "decimal commas and spaces": european(BODY).replace(";", " "),
    "quoted decimal commas": per_line(
        lambda cells: ",".join(f'"{c.replace(".", ",")}"' for c in cells)
    ),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": " " + CLEAN.replace(",", "   "),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "title": "Scan 12, north wall\n\n" + CLEAN,
    "wordy title": "Rays from 1 to 2 of 3 in 4 sets: ox oy oz dx dy dz\n" + CLEAN,
    "title, no header": "Rays for the north wall of the hall\n,,,,,\n" + BODY,
    "Excel's hint": "sep=;\n" + european(CLEAN),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,,\n \n"),
    "comments and a second header": CLEAN.replace("1,2,3", f"# more\n{HEADER}1,2,3"),
    "a ray commented out": "# 9,9,9,9,9,9\n" + BODY,
    "units": HEADER + "m,m,m,-,-,-\n" + BODY,
    "dashes for units": HEADER + "-,-,-,-,-,-\n" + BODY,
    "units in brackets": HEADER + "\n[mm],[mm],[mm],[1],[1],[1]\n" + BODY,
    "units of origins alone": european(HEADER + "(Inches),(in),(inch),,,\n" + BODY),
    "units and spaces": (HEADER + "µm um µm\n" + BODY).replace(",", " "),
    "units beside other columns": per_line(
        lambda c: ",".join(["s", *c]), HEADER + "m," * 5 + "m\n" + BODY
    ),
    "Unicode minus": CLEAN.replace(",-", ",−"),
}
ENCODED = {
    **{name: text.encode() for name, text in FORMS.items()},
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "mark, no header": BODY.encode("utf-8-sig"),
    "cp1252": ("Höhe in µm €\n" + per_line(lambda c: ",".join([*c, "é"]))).encode("cp1252"),
    "cp1251": ("Лучи\n" + european(CLEAN)).encode("cp1251"),
    "cp932": ("光線表\n" + CLEAN).encode("cp932"),
}


@pytest.mark.parametrize("form", ENCODED)
def test_every_form_gives_the_same_rays(form, tmp_path):
    (tmp_path / "rays.csv").write_bytes(ENCODED[form])
    assert np.array_equal(np.hstack(read_rays(tmp_path / "rays.csv")), RAYS)


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no rays"),
        (HEADER, "no rays"),
        (CLEAN + "1,2,3,4,5\n", "row 5: dz is missing"),
        (CLEAN + "\n1,2,x,4,5,6\n", "row 6: oz is 'x', not a number"),
        (CLEAN + "#REF!,2,3,4,5,6\n", "row 5: ox is '#REF!'"),
        (CLEAN + "1_0,2,3,4,5,6\n", "row 5: ox is '1_0'"),
        (CLEAN + "1,2,3,0,0,0\n", "row 5: the direction is zero"),
        (CLEAN + "1,nan,3,0,0,1\n", "row 5: a value is not finite"),
        (CLEAN + "1,5,2,3,4,5,6\n", "row 5: it has 7 values .* decimal commas"),
        (CLEAN + '"1,234",2,3,4,5,6\n', "row 5: '1,234' has a comma but row 2 has a point"),
        (HEADER + '"1,234",2,3,4,5,6\n', "row 2: .* decimals or thousands"),
        (european(CLEAN) + "1.234,5;2;3;4;5;6\n", "row 5: .* thousands separators"),
        (CLEAN + '1,2,3,4,5,"6\n' + BODY, "row 5: a quote is never closed"),
        ("1,2,oops,4,5,6\n" + BODY, "row 1: oz is 'oops'"),
        ("1,2,3\n" + BODY, "row 1: it has 3 values"),
        ("7," + BODY, "row 1: it has 7 values and no header"),
        ("ox,oy,oz,dx,dy\n" + BODY, "row 1: the header has no column dz"),
        ("u,v,w,x,y,z\n" + BODY, "row 1: the header has no column ox"),
        ("ox,ox,oy,oz,dx,dy,dz\n", "row 1: there are two ox columns"),
        ("#DIV/0!,2,3,4,5,6\n" + BODY, "row 1: ox is '#DIV/0!'"),
        (f"id,{HEADER}a,1,2,3,4,5,6\nTotal,1,2,3,4,5,6\n", "row 3: it looks like a total"),
        (HEADER + "m,mm,m,-,-,-\n" + BODY, "row 2: the columns mix m and mm"),
        ("ox (m),oy (ft),oz (m),dx,dy,dz\n" + BODY, "row 1: the columns mix ft and m"),
        (HEADER + "m,m,m,deg,deg,deg\n" + BODY, "row 2: a column is in deg"),
        (HEADER + "m,m,m,0,0,-1\n" + BODY, "row 2: ox is 'm'"),
        (HEADER + "n/a,n/a,n/a,n/a,n/a,n/a\n" + BODY, "row 2: ox is 'n/a'"),
        (CLEAN + "m,m,m,-,-,-\n" + BODY, "row 5: ox is 'm'"),
        ("PK\x03\x04", "workbook"),
        ("abc\0" + BODY, "row 1: this is not a line of text"),
    ],
)
def test_doubt_is_reported_with_the_row(text, message, tmp_path):
    (tmp_path / "rays.csv").write_text(text)
    with pytest.raises(ValueError, match=f"rays.csv: .*{message}"):
        read_rays(tmp_path / "rays.csv")


@pytest.mark.parametrize(
    "array",
    [
        RAYS,
        RAYS.reshape(3, 2, 3),
        np.asfortranarray(RAYS, ">f8"),
        np.rec.fromarrays(RAYS.T[::-1], names="DZ,DY,DX,OZ,OY,OX"),
    ],
)
def test_npy(array, tmp_path):
    np.save(tmp_path / "rays.npy", array)
    assert np.array_equal(np.hstack(read_rays(tmp_path / "rays.npy")), RAYS)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickles_are_never_loaded(tmp_path):
    trap = Trap(tmp_path / "sprung")
    np.save(tmp_path / "objects.npy", np.array([trap]))
    (tmp_path / "bare.npy").write_bytes(pickle.dumps(trap))
    for name in ("objects.npy", "bare.npy"):
        with pytest.raises(ValueError, match="never loaded"):
            read_rays(tmp_path / name)
    assert not trap.path.exists()


def test_files_that_cannot_be_rays(tmp_path, monkeypatch):
    path = tmp_path / "rays.npy"
    with pytest.raises(ValueError, match="cannot read .*rays.npy"):
        read_rays(path)
    np.save(path, RAYS[:, :5])
    with pytest.raises(ValueError, match=r"not \(3, 5\)"):
        read_rays(path)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(ValueError, match="cut short"):
        read_rays(path)
    monkeypatch.setattr(ray_files, "MAX_RAY_FILE_BYTES", 100)
    with pytest.raises(ValueError, match="the limit is 100"):
        read_rays(path)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3,4,5,6\n7,8,9,1e1,+11,.5",
        "\ufeff1;2;3;4;5;6\r\n7;8;9;10;11;0.5\r\n\r\n",
        "Scan é\ndz dy dx oz oy ox n\n6  5 4 3 2 1 0\n 0.5 11 10 9 8 7 1\n",
        "ox\toy\toz\tdx\tdy\tdz\n1\t2\t3\t4\t5\t6\n7\t8\t9\t10\t11\t0.5\n",
    ],
)
def test_plain_numbers_take_the_quick_way(text, tmp_path, monkeypatch):
    (path := tmp_path / "rays.csv").write_bytes(text.encode())
    monkeypatch.setattr(ray_text, "_DecimalMarks", None)
    assert np.hstack(read_rays(path)).tolist() == [[1, 2, 3, 4, 5, 6], [7, 8, 9, 10, 11, 0.5]]


@pytest.mark.parametrize("gap", ["", "\n", "# note\n"])
@pytest.mark.parametrize("bad, fault", [("1,2,3,0,0,0", "zero"), ("1,2,3,4,5,6-", "not a number")])
def test_a_late_fault_names_its_row(gap, bad, fault, tmp_path):
    (path := tmp_path / "rays.csv").write_text("1,2,3,4,5,6\n" * 5000 + f"{gap}{bad}\n")
    with pytest.raises(ValueError, match=f"row {5001 + bool(gap)}: .*{fault}"):
        read_rays(path)


def test_a_mutated_file_gives_rays_or_a_message(tmp_path, rng):
    cells = ("ox,oy,oz,dx,dy,dz\n" + "0.5,1,-2,0,0.25,1\n" * 4).split(",")
    path = tmp_path / "rays.csv"
    outcomes = set()
    for _ in range(200):
        damaged = [*cells]
        damaged[rng.integers(len(cells))] = rng.choice(
            ["", "7", "1e999", "x", "\n", '"', ";", "1,2"]
        )
        path.write_text(",".join(damaged))
        try:
            outcomes.add(bool(np.isfinite(read_rays(path)[0]).all()))
        except ValueError as error:
            outcomes.add("named" if "rays.csv" in str(error) else str(error))
    assert outcomes == {True, "named"}
