import tomllib
from pathlib import Path

import pytest

from surgewise.service import api

CASES = Path(__file__).parents[1] / "cases"


def test_a_scenario_file_gives_the_published_peak_in_its_series():
    site = api.load_site(CASES / "high-drop" / "site.toml")
    result = api.simulate(site, str(CASES / "high-drop" / "full-stroke-300s.toml"))
    assert result.series["VALVE_IN.head"].max() - 3 == pytest.approx(137.9, abs=1)
    assert result.series["time"][-1] == pytest.approx(300)
    with pytest.raises(api.InputError, match='no element "V9"'):
        api.plot(result, "V9")


def test_advice_takes_the_flags_of_the_command():
    site = api.load_site(CASES / "high-drop" / "site.toml")
    linear = api.advise(site, "V1", "0 %", max_pressure="150 m", nominal=True)["strokes"]["linear"]
    assert linear["seconds"] == pytest.approx(71.2, rel=0.02)
    with pytest.raises(api.InputError, match='no valve "MAIN"'):
        api.advise(site, "MAIN")


def test_a_sweep_lists_the_codes_of_a_gravity_main():
    cases = api.sweep(api.load_site(CASES / "textbook-valve" / "site.toml"))["cases"]
    assert {"G3", "G4"} <= {case["code"] for case in cases if case["verdict"] != "not_applicable"}


def test_a_calibration_finds_the_wave_speed():
    folder = CASES / "calibration"
    fitted = api.calibrate(api.load_site(folder / "site.toml"), folder / "record.csv")["parameters"]
    true = tomllib.loads((folder / "truth.toml").read_text())
    assert fitted["A.wave_speed"]["value"] == pytest.approx(true["A.wave_speed"], rel=0.01)
