import unicodedata
from datetime import datetime, timezone

import pytest

import flow_planner as fp
from flow_planner.batch.goals import NamedGoal, read_goals
from flow_planner.batch.names import slug


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "goals.csv").write_bytes(text.encode(encoding))
        return read_goals(tmp_path / "goals.csv")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,lon,lat,radius\nTromsø,18.95,69.65,40\nBuoy 2,19,69.7,\n", "utf-8"),
        ("Name;Latitude;Longitude;Radius (km)\r\nTromsø;69,65;18,95;0,04\r\n;;;\r\nBuoy 2;69,7;19\r\n", "utf-8"),
        ('Our berths\n\nlon\tlat\tgoal\tradius_m\n18.95\t69.65\t"Tromsø"\t40\n19\t69.7\t"Buoy\n2"\t\n', "utf-16"),
        ("name,lon,lat,radius\n,deg,deg,m\n# north\nTromsø,18.95°,69.65°,40\nBuoy 2,19,69.7,\n", "utf-8-sig"),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(read, text, encoding):
    expected = [NamedGoal("Tromsø", (18.95, 69.65), True, radius=40), NamedGoal("Buoy 2", (19, 69.7), True)]
    assert read(text, encoding) == expected


def test_a_code_page_is_pointed_out(read):
    with pytest.warns(fp.FlowPlannerWarning, match="read as Windows-1252"):
        assert read("name,x,y\nTromsø,1,2", "cp1252") == [NamedGoal("Tromsø", (1, 2))]


def test_heights_and_deadlines(read):
    goals = read("name,x,y,z,by\na,1,2,-3,2026-06-01T12:00+02:00\nb,1,2,,90.5\nc,1,2,0,\n")
    ten = datetime(2026, 6, 1, 10, tzinfo=timezone.utc)
    assert [(goal.z, goal.by) for goal in goals] == [(-3, ten), (None, 90.5), (0, None)]
    assert read("name,x,y,by (h)\na,1,2,2\n")[0].by == 7200


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Pier,1,2\npier,3,4", r"'Pier' at .*:2 and 'pier' at .*:3 would be written to the same file"),
        (f"Å,1,2\n{unicodedata.normalize('NFD', 'å')},3,4", "the same file"),
        ("a/b,1,2\na.b,3,4", "the same file"),
        ("a,1,2\n,3,4", ":3: the name is empty"),
        ("../..,1,2", "no letter or digit"),
        ("n" * 101 + ",1,2", "longer than"),
        ("a,,\nb,1,2", ":2: a has no position"),
        ("a,tbd,tbd\nb,1,2", "must be numbers"),
        ("a,1,2\nb,1,", ":3: b has no position"),
        ("a,1°5',2", "one decimal number"),
        ("", "no rows"),
    ],
)
def test_a_table_that_would_lose_or_misplace_a_goal_is_refused(read, rows, message):
    with pytest.raises(fp.InputError, match=message):
        read(f"name,lon,lat\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("place,x,y\na,1,2", "no column `name`"),
        ("name,east,up\na,1,2", "x and y, or lon and lat, beside the goals' name"),
        ("name,x,y,radius\na,1,2,0", ":2: radius: must be greater than 0"),
        ("name,x,y,radius\na,1,2,40 ft", r"put the unit in the heading, as `radius \(ft\)`"),
        ("name,x,y,by\na,1,2,01/06/2026 12:00", ":2: by: must be seconds, a duration"),
        ("name,x,y,by (local)\na,1,2,2026-06-01 12:00", "by .local. is not understood"),
    ],
)
def test_a_column_that_cannot_be_understood_is_refused(read, text, message):
    with pytest.raises(fp.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("name,x,y,deadline\na,1,2,60", "deadline are not used"), ("name,x,y\n#3 buoy,5,6\na,1,2", "line 2 .* comment")],
)
def test_what_is_passed_over_is_pointed_out(read, text, message):
    with pytest.warns(fp.FlowPlannerWarning, match=message):
        assert read(text) == [NamedGoal("a", (1, 2))]


def test_a_name_keeps_only_what_is_safe_in_a_file_name():
    names = ["../../up", "/abs/olute", "..\\win", "St. Mary's", "a\0b\x1b[2J", "．．／wide", "-rf", "東京 港"]
    assert list(map(slug, names)) == ["up", "abs_olute", "win", "St_Mary_s", "a_b_2J", "wide", "rf", "東京_港"]


BERTHS = "area,name,x,y\nnorth,Pier,10.25,4\nnorth,Dock,20.5,7\nnorth,Slip,3,8\n"


@pytest.mark.parametrize(
    "row",
    [
        *(f",{label},1,2" for label in ("Total", "SUM:", "Average", "Grand total", "Sub-total", "Count", "**Totals**")),
        ",Total,,",
        "Total,,1,2",
        "Total,3,33.75,19",
        "north Total,,33.75,19",
        ",Total of the last two,23.5,15",
        ",Summe,33.76,19",
        ",Mean position,11.25,6",
        ",Count of berths,3,3",
        ",Max,20.5,8",
        ",,33.75,19",
    ],
)
def test_a_summary_row_is_refused(read, row):
    with pytest.raises(fp.InputError, match=r"goals.csv:5: .*seems to sum up.*remove it"):
        read(f"{BERTHS}{row}\nsouth,Quay,5,5\n")


def test_a_summary_above_its_rows_is_refused(read):
    with pytest.raises(fp.InputError, match=":2: 'All berths' seems to sum up the x and y"):
        read("name,x,y\nAll berths,4,6\na,1,2\nb,3,4\n")


@pytest.mark.filterwarnings("ignore:.*area are not used")
@pytest.mark.parametrize(
    "row", [",Total jetty,30,9", ",Total jetty,11.25,6", ",Max,6,6", "average,Quay,6,6", ",Sumburgh,33.75,19"]
)
def test_a_place_is_not_taken_for_a_summary(read, row):
    _, name, x, y = row.split(",")
    assert read(BERTHS + row)[3] == NamedGoal(name, (float(x), float(y)))
