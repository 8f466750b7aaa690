import csv
import json

import numpy as np
import pytest

from invertcore._base._errors import InputError, InvertcoreWarning
from invertcore._base._limits import MAX_TEXT_BYTES
from invertcore.formats.text._json import to_json
from invertcore.formats.text._stations import read_stations
from invertcore.formats.text._table import write_csv
from invertcore.formats.text._text import read_text

pytestmark = pytest.mark.filterwarnings("error::invertcore._base._errors.InvertcoreWarning")

STATIONS = "station,latitude,longitude\nSNU,37.45,126.96\nZürich,47.4,-8.5\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_in_every_encoding(tmp_path, encoding, line_end):
    path = tmp_path / "list.txt"
    path.write_bytes(STATIONS.replace("\n", line_end).encode(encoding))
    assert read_text(path) == STATIONS


def test_a_code_page_that_is_not_western_is_not_guessed_silently(tmp_path):
    (tmp_path / "list.txt").write_bytes("station\nОбнинск\n".encode("cp1251"))
    with pytest.warns(InvertcoreWarning, match="line 2: is not UTF-8"):
        read_text(tmp_path / "list.txt")


def test_what_is_not_a_text_file_is_named(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(MAX_TEXT_BYTES + 1)
    causes = {"none": "no such file", ".": "is a folder", "empty": "is empty"}
    causes |= {"binary": "not a text", "huge": "exceed the limit", "x" * 5000: "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    [
        STATIONS,
        "Station;Latitude;Longitude\nSNU;37,45;126,96\n;;\nZürich;47,4;−8,5\n",
        "Our network, 2024\n\nLON (deg)\tStation\tLat\n126.96\tSNU\t37.45\n-8.5\tZürich\t47.4\n",
        "# station lat lon\nSNU   37.45 126.96  # Seoul\nZürich 47.4  -8.5\n",
        'station,lat,lon,note\n"SNU","37,45","126,96","a, b"\nZürich,"47,4","-8,5",\n',
        "station,lat,lon\n# checked, twice, today\nSNU,37.45,126.96\nZürich,47.4,-8.5\n",
        "station|lat|lon\nSNU|37.45|126.96\nstation|lat|lon\nZürich|47.4|-8.5\n",
        "station,lat,lon\n,deg,deg\nSNU,37.45,126.96\nZürich,47.4,-8.5\n",
        "station,latitude_degrees,Lon (°E)\nSNU,37.45,126.96\nZürich,47.4,-8.5\n",
        "station,lat,NS,lon,EW\nSNU,37.45,N,126.96,E\nZürich,47.4,N,8.5,W\n",
        "station,lat,lon\nSNU,37.45°N,E 126.96\nZürich,47.4 N,8.5W\n",
        "station,lat,lon (°W)\nSNU,37.45,-126.96\nZürich,47.4,8.5\n",
        "station,lat deg,lat min,lon,hemisphere\nSNU,37,27,126.96,East\nZürich,47,24,8.5,West\n",
        "#Station|Latitude|Longitude|EndTime\nSNU|37.45|126.96|1995-07-14\nZürich|47.4|-8.5|\n",
        "Stations,,\nstation,lat,lon,\nSNU,37.45,126.96,\nZürich,47.4,-8.5,\n",
    ],
)
def test_a_station_list_is_the_same_however_it_was_saved(tmp_path, text):
    (tmp_path / "list.csv").write_text(text, encoding="utf-8")
    stations = read_stations(tmp_path / "list.csv")
    assert stations.names() == ["SNU", "Zürich"]
    assert stations.places([0, 1]) == [
        {"latitude": 37.45, "longitude": 126.96},
        {"latitude": 47.4, "longitude": -8.5},
    ]


@pytest.mark.parametrize(
    ("text", "stations"),
    [
        ("station\nSNU\nCAST\n", ["SNU", "CAST"]),
        ("station\n101\n102\n", ["101", "102"]),
        ("station,job\nSNU,my jobs/a.toml\nCAST,b.toml\n", ["SNU", "CAST"]),
        ("My network\nstation,job\nSNU,a.toml\n", ["SNU"]),
        ("station,lat,lon\nSNU,,\nCAST,63.4,-152.1\nWRH,64.5,-148.1\n", ["SNU", "CAST", "WRH"]),
        ("station,lat,lon\nSNU,north,east\nCAST,63.4,-152.1\n", ["SNU", "CAST"]),
        ("station,lat,lon\nA,,\nB,,\nC,,\nD,,\nE,1,2\n", ["A", "B", "C", "D", "E"]),
        ("station,lat,lon\nSNU,1,2\n007,3,4\nNA,5,6\n", ["SNU", "007", "NA"]),
    ],
)
def test_no_station_is_lost(tmp_path, text, stations):
    (tmp_path / "list.csv").write_text(text)
    assert read_stations(tmp_path / "list.csv").names() == stations


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,lat,lon\nSNU,37.4,1\nCAST,6x.4,1\n", 'line 3: "6x.4" is no latitude'),
        ("station,lat,lon\nSNU,north,east\nCAST,63.4,1\n", 'line 2: "north" is no latitude'),
        ("station,lat,NS,lon\nSNU,-37.4,N,1\n", '"-37.4 N" is no latitude'),
        ("station;lat;lon\nSNU;37.4;1\nCAST;1,234;1\n", "one decimal mark"),
        ("station,lon\nSNU,37.4\n", "only the longitude"),
        ("SNU,37.4\nCAST,63.4\n", "no header"),
        ("station,lat,LAT\nSNU,1,2\n", "both give the latitude"),
        ("station,lat (rad),lon\nSNU,0.6,1\n", "not in degrees north"),
        ("station,lat,lon (ddmm)\nSNU,37.4,120\n", "not in degrees north"),
        ("station,lat\n", "no rows"),
    ],
)
def test_a_faulty_list_names_its_fault(tmp_path, text, cause):
    (tmp_path / "list.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        stations = read_stations(tmp_path / "list.csv")
        stations.places(list(range(len(stations.names()))))


def test_csv_keeps_numbers_and_disarms_formulas(tmp_path):
    rows = [["=1+1", np.float64(-0.1), None], ["@a, b", np.int64(3), np.nan], ["-2.5", 1e-20, "é"]]
    write_csv(tmp_path / "out.csv", ["name", "value", "+x"], rows)
    assert list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())) == [
        ["name", "value", "'+x"],
        ["'=1+1", "-0.1", ""],
        ["'@a, b", "3", ""],
        ["-2.5", "1e-20", "é"],
    ]


def test_json_has_null_for_what_is_not_finite():
    value = {"a": np.array([[1, np.nan]]), np.int64(2): (np.float32(0.5), np.inf, np.True_)}
    assert json.loads(to_json(value)) == {"a": [[1, None]], "2": [0.5, None, True]}
