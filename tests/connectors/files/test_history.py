"""The layouts, values and qualities of exports."""

import csv
from datetime import date, datetime, time
from pathlib import Path

import pytest

from surgewise.connectors.files.history import read_history
from surgewise.connectors.samples import ConnectorError

T0 = 1_773_446_400
A, B, C = (f"2026-03-14 00:00:0{second}" for second in range(3))


def read(*paths, tags=("PT-1", "FT-1"), **options):
    return read_history(paths, tags, timezone="UTC", **options)


def readings(history):
    return dict(zip((history.times - T0).tolist(), history.values.tolist(), strict=True))


def test_the_calibration_record():
    path = Path(__file__).parents[2] / "cases" / "calibration" / "record.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    tags = list(rows[0])[1:]
    histories = read_history([path], tags, timezone=None)
    for tag in tags:
        expected = {datetime.fromisoformat(r["Time"]).timestamp() - T0: float(r[tag]) for r in rows if r[tag]}
        assert readings(histories[tag]) == expected


@pytest.mark.parametrize(
    "text",
    [
        f"Time,PT-1,FT-1\n{A},1.5,1200\n{B},2.5,\n",
        f" ft-1 ; pt-1 ;Zeit\n;2,5;{B}\n1.200;1,5;{A}\n1.200;1,5;{A}\n",
        f"Exported,{C}\n\nTime,PT-1,FT-1\n{A},1.5,1200\nTime,PT-1,FT-1\n{B},2.5\nTotal,4,1200\n",
        f",PT-1,FT-1\nTime,Outlet pressure,Outlet flow\n,bar,m3/h\n{A},1.5,1200\n{B},2.5,\n",
        "Date,Time,PT-1,FT-1\n14/03/2026,00:00:00,1.5,1200\n14/03/2026,12:00:01 AM,2.5,\n",
        f"PT-1 Time,PT-1 ValueY,FT-1 Time,FT-1 ValueY\n{B},2.5,{A},1200\n{A},1.5,,\n",
        f"Time,PT-1,Quality,FT-1,Quality\n{A},1.5,Good,1200,Good\n{B},2.5,Good,0,Bad\n",
        f"Time,PT-1,FT-1,FT-1_quality,PT-1.Status\n{A},1.5,1200,192,Good\n{B},2.5,0,24,Good\n",
        f"Time,PT-1,PT-1 (quality),FT-1,FT-1 (quality)\n{A},1.5,192,1200,192\n{B},2.5,192,0,0\n",
        f"\ufeffTagName,DataTime,DataVersion,DataQuality,DataValue\nPT-1,{A},0,192,1.5\nFT-1,{A},0,192,1200\n"
        f"other,{A},0,192,x\npt-1 ,{B},0,192,2.5\nFT-1,{B},0,0,7\n",
        f"Time,PT-1,Run time,FT-1\n{T0},1.5,40000,1200\n{T0 + 1},2.5,40001,\n",
        f"Site,North\nTime,PT-1,FT-1,x,y\n{A},1.5,,,\n{A},,1200,,\n{B},2.5,,,\n{B},,,1,\n{C},,,,1\n",
        f"时间,仪表,读数\n{A},PT-1,1.5\n{B},PT-1,2.5\n{A},FT-1,1200\n",
        f"ts,tag,value\n{T0}000,PT-1,1.5\n{T0 + 1}000,PT-1,2.5\n{T0}000,FT-1,1200\n",
    ],
)
def test_one_record_in_many_layouts(saved, text):
    histories = read(saved(text))
    assert (readings(histories["PT-1"]), readings(histories["FT-1"])) == ({0: 1.5, 1: 2.5}, {0: 1200})


def test_a_column_of_milliseconds(saved):
    path = saved("Date,Time,Millitm,Tagname,Value\n2026-03-14,00:00:01,250,PT-1,3\n")
    assert readings(read(path)["PT-1"]) == {1.25: 3}


def test_files_named_after_their_tags_and_a_tag_over_two_files(saved):
    histories = read(
        saved(f"Time,Pressure (bar)\n{B},2\n", "pt-1.csv"),
        saved(f"TagName,Time,Value,Unit\n_泵房_流量,{A},5,l/s\n", "FT-1.csv"),
        saved(f"Time,PT-1\n{A},1\n"),
    )
    assert (readings(histories["PT-1"]), histories["PT-1"].unit) == ({0: 1, 1: 2}, "bar")
    assert (readings(histories["FT-1"]), histories["FT-1"].unit) == ({0: 5}, "l/s")


def test_a_workbook_with_a_sheet_for_each_tag(workbook):
    sheets = {
        "Notes": [["From the historian"]],
        "PT-1": [["Time", "Value"], [datetime.fromisoformat(B), 1.271], [datetime.fromisoformat(C), "NaN"]],
        "FT-1": [["Date", "Time", "Value"], [date(2026, 3, 14), time(0, 0, 2), True]],
    }
    histories = read(workbook(sheets))
    assert (readings(histories["PT-1"]), readings(histories["FT-1"])) == ({1: 1.271}, {2: 1})
    assert histories["PT-1"].bad_times.tolist() == [T0 + 2]


def column(saved, header, cells, **options):
    rows = "".join(f"{T0 + second};{cell}\n" for second, cell in enumerate(cells))
    return read(saved(f"Time;{header}\n{rows}"), **options)["PT-1"]


def test_texts_among_numbers_are_bad_and_blanks_are_nothing(saved):
    history = column(saved, "PT-1", ["Bad", "3.5", "I/O Timeout", "NaN", "inf", "OFF", "1_0", "", "4"])
    assert readings(history) == {1: 3.5, 8: 4}
    assert (history.bad_times - T0).tolist() == [0, 2, 3, 4, 5, 6]
    assert 'row 2, column "PT-1" has "Bad"' in history.notes[0]


def test_states(saved):
    assert column(saved, "PT-1", ["ON", "off", "TRUE", "False", "1", "停止"]).values.tolist() == [1, 0] * 3


@pytest.mark.parametrize(
    ("header", "good", "bad", "options"),
    [
        ("Quality", ["192", "216", "192.0", "0xC0", ""], ["0", "24", "64"], {}),
        ("Quality", ["Good", "GoodLocalOverride", "OK"], ["Bad", "Uncertain", "Comm Fail"], {}),
        ("Quality", ["0", "0x00960000"], ["0x80310000", "1083179008", "-2144272384"], {}),
        ("StatusCode", ["0", "0"], [], {}),
        ("Status", ["Good"], ["Bad"], {}),
        ("Status", ["Auto", "Manual"], [], {}),
        ("Quality", ["100", "100.0"], ["0"], {"good_quality": "100"}),
    ],
)
def test_qualities(saved, header, good, bad, options):
    history = column(saved, f"PT-1;{header}", [f"7;{quality}" for quality in good + bad], **options)
    assert list(readings(history)) == list(range(len(good)))
    assert len(history.bad_times) == len(bad)


@pytest.mark.parametrize(("last", "first"), [("2,5", 1271), ("2.5", 1.271)])
def test_the_last_row_can_settle_the_decimal_mark(saved, last, first):
    assert column(saved, "PT-1", ["1.271"] * 16_000 + [last]).values[[0, -1]].tolist() == [first, 2.5]


@pytest.mark.parametrize(("first", "expected"), [("2,5", [1.271, 1271]), ("2.5", [1271, 1.271])])
def test_the_first_row_settles_it_for_later_blocks(saved, first, expected):
    cells = [first, *["1"] * 16_000, "1,271", "1.271"]
    assert column(saved, "PT-1", cells).values[-2:].tolist() == expected


def test_a_given_decimal_mark(saved):
    assert column(saved, "PT-1", ["1,271"], decimal_mark=",").values.tolist() == [1.271]


def test_the_later_of_two_values_for_one_time_counts(saved):
    history = read(saved(f"Time,PT-1\n{B},1\n{A},2\n{B},3\n"))["PT-1"]
    assert readings(history) == {0: 2, 1: 3}
    assert history.notes == ("Left out 1 reading that a later one for the same time replaced.",)


def test_what_matched_nothing_is_reported(saved):
    notes = []
    assert list(
        read(saved(f"Time,PT-1,FT_1x,LT-9\n{A},1,2,3\n"), tags=["PT-1", "LT-09"], report=notes.append)
    ) == ["PT-1"]
    assert notes[0].endswith('the site has no tag called "FT_1x", "LT-9".')
    assert notes[1] == 'No values were found for "LT-09". Is "LT-9" meant to be "LT-09"?'


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (f"Time;PT-1\n{A};1,271\n", "a.csv", 'row 2, column "PT-1".*ambiguous.*Give the decimal mark'),
        (f"Time,PT-1,Quality\n{A},1,0\n", "a.csv", "Give the quality that means good"),
        (f"Time,PT-1\n{A},1,5\n", "a.csv", 'row 2 has "5" beyond'),
        (f"Time,PT-1 (bar),PT-1 (m)\n{A},1,10\n", "a.csv", 'columns 2 and 3 both hold "PT-1"'),
        (f"Tag,Time,Value,Unit\nPT-1,{A},1,bar\nPT-1,{B},10,m\n", "a.csv", 'in "bar", but also in "m"'),
        (f"Time,PT-1 (bar)\n,MPa\n{A},1\n", "a.csv", 'has the unit "MPa" below it'),
        (f"Time,Min,Max\n{A},1,2\n", "PT-1.csv", 'which of "Min", "Max" holds the values'),
        (f"Tag,Time,Value\nx,{A},1\ny,{A},2\n", "PT-1.csv", 'holds several: "x" and "y"'),
        (f"Time,Level\n{A},1\n", "a.csv", 'no tag called "Level".*No values were found for "PT-1"'),
        ("", "a.csv", "no header row"),
    ],
)
def test_errors_say_what_to_do(saved, text, name, message):
    with pytest.raises(ConnectorError, match=message):
        read(saved(text, name))
