"""Tables of speeds and watts in CSV files."""

import numpy as np
import pytest
from reader_samples import write_scenario

import flow_planner as fp

KNOT = 1852 / 3600
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    def loader(text, encoding="utf-8"):
        (tmp_path / "power.csv").write_text(text, encoding)
        return fp.load_scenario(write_scenario(tmp_path, energy={"table": "power.csv"}, vehicle={"max_speed": 0.5}))

    return loader


@pytest.mark.parametrize(
    ("head", "speed", "power"),
    [
        ("speed (m/s),power (W)", 1, 1),
        ("Speed [kn],Power [kW]", KNOT, 1000),
        ("speed_kmh,power_W", 1 / 3.6, 1),
        ("STW / knots,Total power / W", KNOT, 1),
        ("knots,watts", KNOT, 1),
        ("speed,power\nmph,mW", 0.44704, 1e-3),
        ("# Trials of 3 May\n\nairspeed (ft/s),P (W)", 0.3048, 1),
    ],
)
def test_the_headings_give_the_units(load, head, speed, power):
    table = load(f"{head}\n0,10\n1.5,25\n4,90\n").energy.table
    np.testing.assert_allclose(table, np.array([(0, 10), (1.5, 25), (4, 90)]) * (speed, power))


def test_a_spreadsheets_export_with_other_columns_is_read(load):
    text = "Run;Power (W);SOG (kn);Speed (kn)\r\na;10;0,4;0\r\nb;25,5;1,9;1,5\r\n;;;\r\n"
    scenario = load(text, "utf-16")
    np.testing.assert_allclose(scenario.energy.table, [(0, 10), (1.5 * KNOT, 25.5)])
    assert scenario.units.speed == "kn"


def test_rows_that_are_all_means_are_read_and_comments_skipped(load):
    assert len(load("of runs,speed (kn),power (W)\nmean,0,10\n# calm!\nmean,2,30\n").energy.table) == 2


def test_a_heading_with_no_unit_is_warned_of(load):
    with pytest.warns(fp.FlowPlannerWarning, match="speed has no unit, so m/s is assumed"):
        assert load("speed,power (W)\n0,10\n2,30\n").energy.table[-1] == (2, 30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed (kn),power (W)\n0,10\n3,40\n2,30", "power.csv:4: .*sort the rows"),
        ("speed (kn),power (W)\n0,10\n2,30\n2,31", "power.csv:4: .*repeated"),
        ("speed (kn),power (W)\n0,10\n2,-30", "power.csv:3: .*power is negative"),
        ("speed (kn),power (W)\n0,10\n1,\n2,30", "power.csv:3: .*blank"),
        ("speed (kn),power (W)\n0,10\n1,NaN\n2,30", "power.csv:3: .*must be a number, not 'NaN'"),
        ("speed (kn),power (W)\n0,10\n#DIV/0!,20\n2,30", "power.csv:3: .*must be a number, not '#DIV/0!'"),
        ("speed (kn),power (W)\n#REF!,10\n1,20\n2,30", "power.csv:2: .*must be a number, not '#REF!'"),
        ("run,speed (kn),power (W)\na,1,10\nb,2,30\nTotal,3,40", "power.csv:4: the row is labelled 'Total'"),
        ("run,speed (kn),power (W)\na,1,10\nb,2,30\n,3,40", "power.csv:4: the row with no name seems to sum up"),
        ("speed (kn),power (W)\n0,10\n0.5,30", "ends at 0.2572 m/s.*top speed is 0.5"),
        ("speed (kn),power (W)\n0,10", "1 rows? of data"),
        ("speed (kn),power (hp)\n0,10\n2,30", "no known unit of power"),
        ("speed (kn),power_hp\n0,10\n2,30", "no known unit of power"),
        ("speed (rpm),power (W)\n0,10\n2,30", "no known unit of speed"),
        ("SOG (kn),power (W)\n0,10\n2,30", "not a speed through the water"),
        ("speed (kn),port (W),starboard (W)\n0,10,10\n2,30,30", "several columns could be the total power"),
        ("0,10\n2,30", "a column of speeds"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(load, text, message):
    with pytest.raises(fp.InputError, match=message):
        load(text)
