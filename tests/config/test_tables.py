import openpyxl
import pytest

from surgewise.service.files import load_site, load_stored_site
from tests.config.sites import CLOSE, PUMP, site_text

SURVEY = {"profile": '"survey.csv"'}
BETWEEN = ((500.5, 60), (1200, 72.25))
DATA_SHEET = """valve_position,zeta_value,kv_value,sigma
10%,2.5E+03,200.00,0.2
50%,2.5E+01,"2,000.00",1.2
100%,4.0E+00,"5,000.00",1.5
"""


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("distance,elevation\n0,90\n500.5,60\n1200,72.25\n2000,10\n", "utf-8"),
        ("Survey\n\nZ;Distance\nm;km\n90;0\n60;0,5005\n72,25;1,2\n\n10;2\n", "utf-16"),
        ("桩号,地面高程,管中心高程\nK0+000,93,90\nK0+500.5,63,60\nK1+200,75,72.25\nK2+000,13,10\n", "gbk"),
        ("Station,Ground level,Invert\n2+000,12,10\n1+200,74,72.25\n0+500.5,62,60\n0+000,92,90\n", "cp1252"),
    ],
)
def test_a_survey_in_its_many_forms(folder, text, encoding):
    folder.write("survey.csv", text, encoding)
    profile = folder.element("MAIN", pipe=SURVEY).profile
    assert profile == tuple(pytest.approx(point) for point in BETWEEN)


def test_a_workbook_and_a_scenario_come_back_from_the_stored_revision(folder):
    book = openpyxl.Workbook()
    for row in [("Distance (m)", "Elevation (m)", "Notes"), (0, 90, "inlet"), *BETWEEN, (2000, 10)]:
        book.active.append(row)
    book.save(folder.path / "survey.xlsx")
    folder.write("close.toml", CLOSE)
    check = '[[check]]\nid = "c"\nscenario = "close.toml"\nevery = 5'
    site = folder.load(check, pipe={"profile": '"survey.xlsx"'})
    for file in folder.path.iterdir():
        file.unlink()
    assert site.network.pipes[0].profile == BETWEEN
    assert set(site.sources) == {"site.toml", "survey.xlsx", "close.toml"}
    assert load_stored_site(site.path, site.sources) == site
    damaged = {**site.sources, "survey.xlsx": '{"format": 2}'}
    assert "newer version" in folder.problems_of(lambda: load_stored_site(site.path, damaged))[0]


def test_the_revision_follows_every_file_but_not_the_folder(folder):
    survey = "distance,elevation,notes\n0,90,a\n900,{},b\n2000,10,c\n"
    folder.write("survey.csv", survey.format(50))
    first = folder.load(pipe=SURVEY).revision
    (folder.path / "moved").mkdir()
    folder.write("moved/survey.csv", survey.format(50), "utf-16")
    assert load_site(folder.write("moved/site.toml", site_text(pipe=SURVEY))).revision == first
    folder.write("survey.csv", survey.format(51))
    assert folder.load(pipe=SURVEY).revision != first


def test_one_survey_serves_every_pipe(folder):
    folder.write("survey.csv", "chainage,z\n0+000,90\n1+000,40\n2+000,10\n2+600,25\n3+000,12\n9+000,0\n")
    more = '[[junction]]\nid = "END"\nelevation = 12\n[[pipe]]\nid = "ON"\nfrom = "VALVE_IN"\nto = "END"\n'
    more += 'length = 1000\ndiameter = 0.5\nwave_speed = 1000\ndarcy_f = 0.02\nprofile = "survey.csv"'
    pipes = folder.load(more, pipe=SURVEY).network.pipes
    assert [pipe.profile for pipe in pipes] == [((1000, 40),), ((600, 25),)]


def test_inline_points_by_distance_or_by_chainage(folder):
    start = {"chainage": '"K18+000"'}
    assert folder.element("MAIN", pipe=start | {"profile": '[["K18+140", 80]]'}).profile == ((140, 80),)
    assert folder.element("MAIN", pipe=start | {"profile": "[[140, 80]]"}).profile == ((140, 80),)
    assert "but the pipe from 0 to 2000 m" in folder.problem(pipe={"profile": "[[18140, 80]]"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("distance,elevation\n0,90\n1.2,70\n2,10\n", "runs from 0 to 2 m, but the pipe from 0 to 2000 m"),
        ("distance,elevation\n0,295\n2000,33\n", 'at 295 m where it meets "UPPER"'),
        ("distance,elevation\n0,10\n2000,90\n", "datum, unit and direction"),
        ("chainage,elevation\n5+000,90\n7+000,10\n", "the pipe's chainage"),
        ("distance,elevation\n0,90\n1500,70\n150,60\n2000,10\n", "row 4: distance 150 is out of order"),
        ("distance,ground level\n0,90\n2000,10\n", 'no column is named "elevation"'),
        ("distance,old elevation,new elevation\n0,90,90\n2000,10,10\n", "could each be the elevation"),
        ("distance,elevation (bar)\n0,90\n2000,10\n", '"bar" is not a unit of length'),
        ("distance,elevation\n0,90\n900,\n2000,10\n", "row 3"),
        ("distance,elevation\n0,90000\n2000,10000\n", "row 2: elevation is 90000 m"),
    ],
)
def test_a_survey_that_does_not_fit_is_refused(folder, text, cause):
    folder.write("survey.csv", text)
    assert cause in folder.problem(pipe=SURVEY)


def test_a_missing_table_is_named(folder):
    assert (
        folder.problem(pipe=SURVEY) == 'site.toml: pipe "MAIN": profile: survey.csv: there is no such file.'
    )


@pytest.mark.parametrize("key", ["kv_table", "loss_table"])
def test_a_makers_data_sheet_gives_one_curve_by_kv_or_by_zeta(folder, key):
    folder.write("v.csv", DATA_SHEET)
    valve = folder.element("V1", valve={"type": None, key: '"v.csv"'})
    expected = [(0, 0), (0.1, 0.003927), (0.5, 0.03927), (1, 0.09817)]
    assert valve.area_table == tuple(pytest.approx(row, rel=1e-3) for row in expected)


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("kv_table", "opening,Cv\n0.5,10\n1,100\n", 'no column is named "Kv"'),
        ("cv_table", "opening,Cv (%)\n0.5,10\n1,100\n", "takes no unit"),
        ("kv_table", "opening,Kv\n45,10\n90,100\n", "put that in brackets in the header"),
        ("kv_table", "opening (deg),Kv\n45,10\n90,100\n", "not a unit of share"),
    ],
)
def test_a_curve_of_another_kind_is_refused(folder, key, text, cause):
    folder.write("v.csv", text)
    assert cause in folder.problem(valve={"type": None, key: '"v.csv"'})


def test_a_pump_curve_among_other_columns(folder):
    folder.write(
        "p.csv", "NPSH (m);H (m);Q (m³/h);Eff. (%)\n2;75,5;0;0\n3;60;900;80\n6;40;1350;70\n", "cp1252"
    )
    curve = folder.element("P1", PUMP + 'head_curve = "p.csv"').head_curve
    assert curve == tuple(pytest.approx(row) for row in [(0, 75.5), (0.25, 60), (0.375, 40)])
