"""Every way of writing one positions table gives its numbers, or a message with the line."""

import numpy as np
import pytest
from gnuradio.sparsebeam.formats.notices import FileWarning
from gnuradio.sparsebeam.formats.tables.positions_file import read_array, read_positions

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
    "a column of units": "x,y,z,unit\n25,-150,0,cm\n1,0.75,0.125,m\n-2500,0,500,mm\n",
    "labelled rows": "x,0.25,1,-2.5\ny,-1.5,0.75,0\nz,0,0.125,0.5\n",
    "labelled rows and channels": "ch;1;0;2\nz_mm;125;0;500\ny_m;.75;-1.5;0\nx_m;1;0.25;-2.5\n",
    "antennas named north and east": "north,0.25,-1.5,0\neast,1,0.75,0.125\nwest,-2.5,0,0.5\n",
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
    "unknown unit": ("x_yd,y_yd,z_yd\n" + ROWS, "line 1.*m, cm, mm"),
    "wavelengths and no frequency": ("x_lambda,y_lambda\n0,0\n.5,0\n", "give freq_hz"),
    "wavelengths and metres": ("x_lambda,y_m\n0,0\n.5,0\n", "line 1.*mixed"),
    "inches in the title": ("Roof (in)\nx,y,z\n" + ROWS, r"line 1.*'\(in\)'"),
    "one unit": ("x_mm,y,z\n" + ROWS, "line 1.*unit for each"),
    "unit in the title": ("All in mm\nx,y,z\n" + MILLIMETRES, "line 1.*'mm'"),
    "unknown unit in a column": ("x,y,unit\n1,2,cm\n3,4,yd\n", "line 3.*'yd'"),
    "missing unit in a column": ("x,y,unit\n1,2,cm\n3,4,\n", "line 3.*unit"),
    "two units": ("x_mm,y_mm,unit\n1,2,cm\n3,4,cm\n", "line 2.*cm here, but mm"),
    "units under another label": ("x,y,note\n1,2,in\n3,4,in\n", "line 1.*'note' holds units"),
    "units and no header": ("1.5,2,in\n3,4,in\n", "line 1.*'in'"),
    "delay": ("x,y,z,delay\n0,0,0,3\n1,0,0,0\n", "line 1.*'delay' would change"),
    "cable": ("x,y,z,cable\n0,0,0,3 m\n1,0,0,1 m\n", "line 1.*'cable' would change"),
    "switch": ("x,y,z,enabled\n0,0,0,yes\n1,0,0,no\n", "line 1.*'enabled' would change"),
    "geographic in a comment": ("# lat lon\n52.0 6.0\n52.0 6.0001\n", "line 1.*latitude"),
    "polar in a comment": ("# r theta\n0.2 0\n0.2 90\n", "line 1.*'r theta'"),
    "unknown labels in a comment": ("# p, q, r\n" + ROWS.replace(",", " "), "line 1.*'p, q, r'"),
    "unknown row": ("x,0,1,2\ny,0,0,0\ndelay,0,3,0\n", "line 1.*'delay'"),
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


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("x (in),y (in)\n0,0\n1,0\n2,0\n3,0\n", 0.0254),
        ("x,y,unit\n0,0,in\n1,0,in\n2,0,in\n3,0,inches\n", 0.0254),
        ("x\ty\nin\tin\n0\t0\n1\t0\n2\t0\n3\t0\n", 0.0254),
        ("x in feet\n0\n1\n2\n3\n", 0.3048),
        ("# x_ft\n0\n1\n2\n3\n", 0.3048),
        ("x\n0\n1\n2\n3\n", 1),
        ("0\n.5\n1\n1.5\n", 0.5),
        ("0 .5 1 1.5\n", 0.5),
        ("x_cm 0 1 2 3\n", 0.01),
        ("0,.5,1,1.5\n0,0,0,0\n", 0.5),
        ("0,.5,1,1.5\n0,0,0,0\n0,0,0,0\n", 0.5),
        ("x [λ],y [λ]\n0,0\n.5,0\n1,0\n1.5,0\n", 0.25),
        ("x,unit\n0,wavelengths\n1,wavelengths\n2,wavelengths\n3,wavelengths\n", 0.5),
    ],
)
def test_a_line_in_other_units_and_shapes(tmp_path, text, metres):
    (path := tmp_path / "line.csv").write_text(text)
    line, freq_hz = np.outer(range(4), [metres, 0, 0]), 2 * 299_792_458
    np.testing.assert_allclose(read_positions(path, freq_hz), line)
    np.testing.assert_allclose(read_array(path, freq_hz).positions_m, line)


def test_wavelengths_need_no_frequency(tmp_path):
    (path := tmp_path / "line.csv").write_text("x_wavelengths\n0\n-0.5\n")
    np.testing.assert_allclose(read_array(path).steering(30), [1, -1j], atol=1e-12)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_positions_saved_by_numpy(tmp_path, turn):
    points = np.arange(15.0).reshape(5, 3)
    np.save(tmp_path / "p.npy", turn(points))
    np.testing.assert_array_equal(read_positions(tmp_path / "p.npy"), points)


def test_an_unknown_column_of_numbers_is_not_skipped_in_silence(tmp_path):
    with pytest.warns(FileWarning, match="'mast' is not used"):
        read(tmp_path, "x,y,z,mast\n0,0,0,7\n1,0,0,8\n")


@pytest.mark.parametrize(
    "text",
    [
        'x,y,note\n0,0,"on the mast,\nfacing north"\n0.5,0,\n1,0.25,"a ""new""\n\ncable"\n',
        '"x\n(m)";"y\n(m)"\n0;0\n0,5;0\n1;0,25\n',
        'x,y,note\n0,0,"\n0.5,0,"\n1,0.25,"\n',
    ],
    ids=["notes", "header", "ditto marks"],
)
def test_a_line_break_in_a_quoted_cell(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_positions(tmp_path / "a.csv").tolist() == [[0, 0, 0], [0.5, 0, 0], [1, 0.25, 0]]
