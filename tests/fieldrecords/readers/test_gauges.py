"""Gauges' and loggers' downloads, written for these tests in their sources' layouts."""

import json
from contextlib import suppress
from datetime import date
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrecords.errors import InputError
from fieldrecords.readers.gauges import read_gauge
from fieldrecords.readers.sheets import SheetOptions, SheetQuestion

RDB = (
    "# a comment, with commas, as many are\n"
    * 150
    + "agency_cd\tsite_no\tdatetime\t7_00010_00001\t7_00010_00001_cd\t8_00010_00002\t"
    "9_00060_00003\t9_00060_00003_cd\n"
    "5s\t15s\t20d\t14n\t10s\t14n\t14n\t10s\n"
    "USGS\t00000007\t2026-05-12\t11\tA\t7\t1000\tA\n"
    "USGS\t00000007\t2026-05-13\t\t\t\tEqp\tP\n"
)
INSTANT_RDB = (
    "agency_cd\tsite_no\tdatetime\ttz_cd\t3_00060\t3_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
    "USGS\t00000007\t2026-05-12 12:00\tMDT\t500\tP\n"
    "USGS\t00000007\t2026-05-13 00:30\tMDT\t1500\tP\n"
)
WATER_ML = json.dumps(
    {
        "value": {
            "timeSeries": [
                {
                    "sourceInfo": {"siteCode": [{"value": "00000007"}]},
                    "variable": {"variableCode": [{"value": code}]},
                    "values": [
                        {
                            "value": [
                                {"value": value, "dateTime": "2026-05-12T00:00:00.000"},
                                {"value": "-999999", "dateTime": "2026-05-13T00:00:00.000"},
                            ]
                        }
                    ],
                }
                for code, value in (("00060", "1000"), ("00065", "3.2"), ("00010", "9"))
            ]
        }
    }
)
FEATURE = {
    "monitoring_location_id": "USGS-00000007",
    "parameter_code": "00060",
    "statistic_id": "00003",
    "time": "2026-05-12",
    "value": "1000",
}
WSC = (
    " Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n"
    " ID,PARAM,Date,Value,SYM\n07ZZ007,2,2026/05/12,1.5,\n07ZZ007,1,2026/05/12,28.316847,E\n"
)
WSC_BY_MONTH = (
    " ID,PARAM,TYPE,YEAR,DD,Apr,SYM,May,SYM\n07ZZ007,1,1,2026,12,5,B,28.316847,\n"
    "07ZZ007,1,1,2026,31,,,6,\n07ZZ007,2,1,2026,12,1.1,,1.5,\n"
)
DATAMART = (
    " ID,Date,Water Level / Niveau d'eau (m),Grade,Discharge / Débit (cms),Grade\n"
    "07ZZ007,2026-05-12T23:00:00-08:00,1.5,,99,\n07ZZ007,2026-05-12T22:00:00-08:00,1.5,,28.316847,\n"
)
HOBO = (
    '"Plot Title: pool"\n'
    '"#","Date Time, GMT-08:00","Temp, °F (LGR S/N: 7, SEN S/N: 7)","End Of File (LGR S/N: 7)"\n'
    "1,05/11/26 11:30:00  PM,47.3,\n2,05/12/26 11:30:00 AM,49.1,\n3,05/12/26 11:31:07 AM,,Logged\n"
)
HOBO_CONNECT = (
    "#,Date-Time (PDT),Ch: 1 - Temperature   (°C ),Light (lux)\n1,05/12/2026 09:00:00,9,5\n"
)
DAY, FLOW = date(2026, 5, 12), 28.316847
SAMPLES = {
    "rdb": (RDB, FLOW, 9),
    "instant rdb": (INSTANT_RDB, FLOW, None),
    "waterml": (WATER_ML, FLOW, 9),
    "geojson": (json.dumps({"features": [{"properties": FEATURE}]}), FLOW, None),
    "usgs csv": (f"{','.join(FEATURE)}\n{','.join(FEATURE.values())}\n", FLOW, None),
    "wsc": (WSC, FLOW, None),
    "wsc by month": (WSC_BY_MONTH, FLOW, None),
    "wsc by day of the year": (
        "ID,PARAM,YEAR,DD,Value\n07ZZ007,1,2026,132,28.316847\n",
        FLOW,
        None,
    ),
    "renamed in R": ("agency_cd,site_no,Date,Flow,Wtemp\nUSGS,7,2026-05-12,1000,9\n", FLOW, 9),
    "hobo mobile": ('Serial Number:7\nDate Time,"Temp, (*F)"\n2026-05-12 09:00:00,48.2\n', None, 9),
    "datamart": (DATAMART, FLOW, None),
    "hobo": (HOBO, None, 9),
    "hobo connect": (HOBO_CONNECT, None, 9),
}


def read(text, encoding="utf-8", **options):
    content = text.encode(encoding) if isinstance(text, str) else text
    return read_gauge(content, "gauge", ZoneInfo("America/Vancouver"), SheetOptions(**options))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("sample", SAMPLES)
def test_each_gives_the_days_mean_in_metric_units(sample, encoding):
    text, discharge, temperature = SAMPLES[sample]
    days = read(
        text.replace("\n", "\r\n"), encoding, date_order="mdy" if "connect" in sample else None
    )
    assert (days.discharge.get(DAY), days.temperature.get(DAY)) == (discharge, temperature)


def test_gaps_and_stand_ins_are_said():
    days = read(RDB)
    assert list(days.discharge) == [DAY]
    assert "middle of each day's highest and lowest" in days.warnings[0]
    assert "days with no discharge: 1, the first 2026-05-13" in days.warnings[1]


def test_a_single_day_leaves_the_order_of_day_and_month_open():
    with pytest.raises(SheetQuestion):
        read(HOBO_CONNECT)


def test_two_gauges_are_never_averaged():
    both = INSTANT_RDB + "#\n" + INSTANT_RDB.replace("00000007", "00000008").replace("500", "000")
    with pytest.raises(InputError, match="--where site_no=00000007"):
        read(both)
    assert read(both, where=(("site_no", "8"),)).discharge == {DAY: pytest.approx(FLOW / 2)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (INSTANT_RDB.replace("00060", "00065"), "it has neither"),
        (WSC.replace(",1,2026", ",2,2026"), "it has neither"),
        (RDB.replace("1000", "Ice").replace("\t11\t", "\t\t"), "every value is missing"),
        (WATER_ML[:-9], "cut short"),
    ],
    ids=["usgs levels", "wsc levels", "ice", "cut"],
)
def test_a_download_with_nothing_to_store_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text", ["date,count\n2026-05-12,4\n", "date,parameter,value\n2026-05-12,flow,4\n", "{}", ""]
)
def test_other_files_are_passed_over(text):
    assert read(text) is None


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=30)
@given(
    share=st.floats(0, 1),
    removed=st.integers(0, 12),
    put=st.binary(max_size=4) | st.text('0123456789 ,;:/.-"\n\t[]{}en', max_size=8).map(str.encode),
)
def test_any_corruption_gives_plausible_values_or_a_refusal(sample, share, removed, put):
    data = SAMPLES[sample][0].replace("# a comment, with commas, as many are\n", "").encode()
    at = int(share * len(data))
    with suppress(InputError):
        if days := read(data[:at] + put + data[at + removed :]):
            assert all(0 <= value <= 1e6 for value in days.discharge.values())
            assert all(-50 <= value <= 60 for value in days.temperature.values())
