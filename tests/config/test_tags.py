from math import isnan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surgewise.config.tags import InfluxSeries, Quantity, Tag
from tests.config.sites import PUMP, TANK

BAR = 1e5 / 998.21 / 9.80665


def tag_text(measures, keys=""):
    return f'{PUMP}{TANK}[[tag]]\nname = "X"\nmeasures = "{measures}"\n' + keys.replace("; ", "\n")


@pytest.mark.parametrize(
    ("measures", "keys", "raw", "si"),
    [
        ("V1.opening", 'unit = "%"', 30, 0.3),
        ("V1.opening", 'unit = "%"; scale = 6.25; offset = -25', 12, 0.5),
        ("MAIN.flow", 'unit = "m3/h"; scale = -0.1', -36_000, 1),
        ("VALVE_IN.demand", 'unit = "L/s"', 40, 0.04),
        ("VALVE_IN.pressure", 'unit = "bar"', 5, 5 * BAR),
        ("VALVE_IN.pressure", 'unit = "bar"; elevation = 11.5', 5, 5 * BAR + 1.5),
        ("VALVE_IN.pressure", 'unit = "kPa"; absolute = true', 601.325, 5 * BAR),
        ("VALVE_IN.pressure", 'unit = "bara"', 6.01325, 5 * BAR),
        ("UPPER.level", 'unit = "ft"', 300, 91.44),
        ("UPPER.level", "elevation = 95", 3, 98),
        ("T.level", 'unit = "cm"; depth = true', 250, 82.5),
        ("T.level", 'unit = "bar"; depth = true', 1, 80 + BAR),
        ("P1.speed", 'unit = "Hz"; rated_frequency = 60', 48, 1200),
        ("P1.speed", 'unit = "%"', 90, 1350),
        ("P1.running", "", 1, 1),
        ("P1.running", "true_codes = [2, 3]", 2, 1),
        ("P1.running", "true_codes = [0, 3]", 1, 0),
        ("V1.shut", "false_codes = 1", 0, 1),
        ("T.in_service", "", 0, 0),
    ],
)
def test_raw_values_in_the_models_terms(folder, measures, keys, raw, si):
    (tag,) = folder.load(tag_text(measures, keys)).tags
    assert tag.to_si(raw) == pytest.approx(si, rel=5e-5)
    assert isinstance(tag.to_si(raw), float)
    assert tag.from_si(tag.to_si(raw)) == pytest.approx(raw)
    assert tag.to_si(np.array([raw, np.nan])) == pytest.approx([si, np.nan], rel=5e-5, nan_ok=True)
    assert tag.low <= si <= tag.high


def test_a_status_code_with_no_meaning_is_not_taken_for_stopped(folder):
    (plain,) = folder.load(tag_text("P1.running")).tags
    (coded,) = folder.load(tag_text("P1.running", "true_codes = [2]; false_codes = [0, 1]")).tags
    assert isnan(plain.to_si(2.0))
    assert coded.to_si(np.array([0.0, 1, 2, 7])) == pytest.approx([0, 0, 1, np.nan], nan_ok=True)


@given(st.lists(st.integers(0, 5), unique=True, min_size=1), st.integers(0, 5), st.booleans())
def test_a_state_survives_the_round_trip(codes, split, state):
    yes, no = tuple(codes[:split]), tuple(codes[split:])
    tag = Tag(name="X", element="P1", quantity=Quantity.RUNNING, true_codes=yes, false_codes=no)
    assert tag.to_si(tag.from_si(float(state))) == state


@pytest.mark.parametrize(
    ("measures", "impossible"),
    [("V1.opening", 30), ("VALVE_IN.pressure", -20), ("T.level", 3), ("MAIN.flow", 900), ("P1.speed", 32767)],
)
def test_an_impossible_value_is_outside_the_default_range(folder, measures, impossible):
    (tag,) = folder.load(tag_text(measures)).tags
    assert not tag.low <= impossible <= tag.high


def test_a_stated_range_is_as_the_instrument_reads(folder):
    (tag,) = folder.load(
        tag_text("T.level", 'unit="cm"; depth=true; low=0; high="9 m"; accuracy="2 cm"')
    ).tags
    assert (tag.low, tag.high, tag.accuracy) == (80, 89, 0.02)


@pytest.mark.parametrize(
    ("measures", "keys", "cause"),
    [
        ("V1", "", 'an id and a quantity, like "V1.opening"'),
        ("V2.opening", "", 'there is no element "V2"'),
        ("V1.opning", "", 'Did you mean "opening"?'),
        ("V1.pressure", "", "a valve, which has no pressure. It has: opening, flow, in_service, shut, open."),
        ("VALVE_IN.level", "", "a junction, which has no level"),
        ("UPPER.pressure", "", "measure its level"),
        ("V1.flow", 'unit = "bar"', 'unit: "bar" is not a unit of flow'),
        ("V1.flow", "scale = 0", "scale must not be 0"),
        ("V1.flow", "absolute = true", "absolute does not apply to a tag of flow"),
        ("P1.speed", 'unit = "Hz"', "needs rated_frequency"),
        ("UPPER.level", "depth = true", "needs elevation"),
        ("VALVE_IN.pressure", 'unit = "bara"; absolute = false', "is absolute"),
        ("VALVE_IN.pressure", 'unit = "bar"; accuracy = 0.5', 'Did you mean "0.5 bar"?'),
        ("VALVE_IN.pressure", "low = 50; high = 40", "low must be under high"),
        ("P1.running", "true_codes = [1]; false_codes = [1]", "1 is in both"),
        ("V1.flow", 'node_id = "FT-300"', "is not a node id"),
        ("V1.flow", 'source = "influxdb"; influx_measurement = "m"', "needs an [influxdb] table"),
        ("V1.flow", 'influx_field = "q"', "influx_measurement is missing"),
        ("V1.flow", '[[tag]]; name = "x"; measures = "P1.flow"', "another tag has this name"),
    ],
)
def test_a_tag_that_makes_no_sense(folder, measures, keys, cause):
    assert cause in folder.problem(tag_text(measures, keys))


def test_a_tag_list(folder):
    folder.write(
        "tags.csv",
        "Tag;Measures;Units;Scale;True codes;Node ID;influx_measurement;influx_tags;Description\n"
        'FT;V1.Flow;L/s;0,5;;"ns=2;s=FT";flow;site=north, line=1;Meter\n'
        "RUN;P1.running;;;2, 3;;;;Motor\n",
    )
    flow, running = folder.load(PUMP, top='tag_list = "tags.csv"').tags
    assert (flow.name, flow.node_id, flow.to_si(200.0)) == ("FT", "ns=2;s=FT", 0.1)
    assert flow.series == InfluxSeries(measurement="flow", tags={"site": "north", "line": "1"})
    assert (running.true_codes, running.series) == ((2, 3), None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,measures,gain\nFT,V1.flow,10\n", 'unknown column "gain"'),
        ("name,unit\nFT,gpm\n", 'needs columns "name" and "measures"'),
        ("name,measures\nFT,V1.flow\nPT,V1.level\n", "tags.csv, row 3: measures:"),
    ],
)
def test_a_tag_list_with_a_mistake(folder, text, cause):
    folder.write("tags.csv", text)
    assert cause in folder.problem(top='tag_list = "tags.csv"')
