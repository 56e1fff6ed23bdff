"""Every way of writing one positions table gives its numbers, or a message with the line."""

import numpy as np
import pytest
from gnuradio.sparsebeam.formats.tables.positions_file import read_positions

POSITIONS = np.array([[0.25, -1.5, 0.0], [1.0, 0.75, 0.125], [-2.5, 0.0, 0.5]])
ROWS = "0.25,-1.5,0\n1,0.75,0.125\n-2.5,0,0.5\n"
CLEAN = "x,y,z\n" + ROWS
MILLIMETRES = "250,-1500,0\n1000,750,125\n-2500,0,500\n"
NAMED = "Ant 1,0.25,-1.5,0\nAnt 2,1,0.75,0.125\nAnt 3,-2.5,0,0.5\n"

SAME = {
    "clean": CLEAN,
    "no header": ROWS,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned tabs": CLEAN.replace(",", "\t\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": ROWS.replace(",", " ").replace(".", ","),
    "quoted decimal commas": '"0,25","-1,5",0\n1,"0,75","0,125"\n"-2,5",0,"0,5"\n',
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Roof array, surveyed 2026\n\n" + CLEAN,
    "title and no header": "Roof array 2026\n" + ROWS,
    "comments": "# roof\n" + CLEAN.replace("0.125\n", "0.125  # moved\n\n# mast\n"),
    "column order": "Z,x,Y\n0,0.25,-1.5\n0.125,1,0.75\n0.5,-2.5,0\n",
    "compass names": "East,North,Up\n" + ROWS,
    "names": "name,x,y,z\n" + NAMED,
    "names and no header": NAMED,
    "names and tabs": NAMED.replace(",", "\t"),
    "numbered and no header": NAMED.replace("Ant ", ""),
    "unnamed index": ",x,y,z\n" + NAMED.replace("Ant ", ""),
    "channel order": "ch,x,y,z\n2,-2.5,0,0.5\n0,0.25,-1.5,0\n1,1,0.75,0.125\n",
    "notes": "x,y,z,note\n0.25,-1.5,0,new\n1,0.75,0.125\n-2.5,0,0.5,\n",
    "mm": "x_mm,y_mm,z_mm\n" + MILLIMETRES,
    "mm in brackets, spaces": "X (mm) Y (mm) Z (mm)\n" + MILLIMETRES.replace(",", " "),
    "mm in a row of units": "x,y,z\nmm,mm,mm\n" + MILLIMETRES,
    "unit given twice": "x_mm,y_mm,z_mm\nmm,mm,mm\n" + MILLIMETRES,
    "pasted with a fence": f"```csv\n{CLEAN}```\n",
    "mm in a commented header": "# x_mm y_mm z_mm\n" + MILLIMETRES,
    "mixed units": "x [cm],y in metres,z/mm\n25,-1.5,0\n100,0.75,125\n-250,0,500\n",
}

REFUSED = {
    "empty": ("", "no rows of numbers"),
    "typing error": (CLEAN.replace("0.75", "O.75"), "line 3.*'O.75'"),
    "damaged first row": (ROWS.replace("0.25", "abc"), "line 1.*'abc'"),
    "damaged first named row": (NAMED.replace(",-1.5,0", ""), "line 1"),
    "spreadsheet error": (CLEAN.replace("\n1,", "\n#N/A,"), "line 3.*#N/A"),
    "not finite": (CLEAN.replace("0.75", "1e999"), "line 3.*finite"),
    "missing cell": (CLEAN.replace(",0.125", ""), "line 3.*missing"),
    "missing cell between tabs": (CLEAN.replace("0.75", "").replace(",", "\t"), "line 3"),
    "commas for both": (CLEAN.replace(".", ","), "line 2.*semicolons"),
    "two decimal marks": ("x;y\n0.5;1\n0,5;2\n", "line 3.*decimal mark"),
    "thousands": ("x_mm;y_mm\n1.500;0\n250;0\n", "line 2.*thousands"),
    "spaced thousands": ("1 500\t2\n2 500\t3\n250\t4\n", "line 1.*'1 500'"),
    "unknown unit": ("x_ft,y_ft,z_ft\n" + ROWS, "line 1.*m, cm, mm"),
    "inches": ("x (in),y (in),z (in)\n" + ROWS, "line 1.*m, cm, mm"),
    "one unit": ("x_mm,y,z\n" + ROWS, "line 1.*unit for each"),
    "unit in the title": ("All in mm\nx,y,z\n" + MILLIMETRES, "line 1.*'mm'"),
    "unit in a column": ("x,y,unit\n1,2,cm\n3,4,cm\n", "line 2.*'cm'"),
    "geographic": ("lat,lon,alt\n" + ROWS, "line 1.*header with x, y, z"),
    "unknown third column": ("x,y,alt\n" + ROWS, "line 1.*'alt'"),
    "repeated column": ("x,y,x\n" + ROWS, "line 1.*two columns"),
    "number or x": ("0,0.5,1.5\n1,0.7,2.5\n2,0.1,0.2\n", "line 1.*antenna's number"),
    "shuffled labels": ("id,x,y\n2,0,0\n1,1,0\n", "line 3.*channel order"),
    "total": ("name,x,y,z\n" + NAMED + "Total,1,1,1\n", "line 5.*not an antenna"),
    "too many antennas": ("0.5,0.5,0\n" * 513, "limit is 512"),
    "too many lines": ("0.5,0.5,0\n" * 5000, "limit is 4096"),
    "too many bytes": (" " * 2**21, "1 MiB"),
    "binary": ("\x01\x00\x00\x02\x03\x04" * 9, "not a text file"),
}


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "positions.csv"
    path.write_bytes(text.encode(encoding))
    return read_positions(path)


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_same_positions(tmp_path, form):
    np.testing.assert_allclose(read(tmp_path, SAME[form]), POSITIONS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    np.testing.assert_array_equal(read(tmp_path, "Réseau\n" + CLEAN, encoding), POSITIONS)


@pytest.mark.parametrize("form", REFUSED)
def test_doubt_is_refused_with_its_cause(tmp_path, form):
    text, message = REFUSED[form]
    with pytest.raises(ValueError, match=f"positions.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize("text", ["0,0\n1,0\n2,0\n", "0 0 0\n1 0 0\n2 0 0", "y,x\n0,0\n0,1\n0,2"])
def test_a_line_at_whole_metres_is_not_taken_for_numbering(tmp_path, text):
    np.testing.assert_array_equal(read(tmp_path, text), [[0, 0, 0], [1, 0, 0], [2, 0, 0]])


def test_random_tables_read_back(tmp_path):
    rng = np.random.default_rng(1)
    for _ in range(200):
        positions = rng.normal(size=(rng.integers(1, 20), 3)) * 10.0 ** rng.integers(-3, 4)
        separator, mark = [(",", "."), (";", ","), ("\t", ","), (" ", ","), (" ", ".")][
            rng.integers(5)
        ]
        order = rng.permutation(3)
        unit, scale = [("", 1), ("_cm", 100), (" (mm)", 1000)][rng.integers(3)]
        lines = [["xyz"[axis] + unit for axis in order]]
        lines += [[f"{v:.12g}".replace(".", mark) for v in row[order] * scale] for row in positions]
        text = "\n".join(separator.join(line) for line in lines)
        np.testing.assert_allclose(read(tmp_path, text), positions, rtol=1e-10)
