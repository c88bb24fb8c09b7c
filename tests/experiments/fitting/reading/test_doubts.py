"""Files that invite a wrong guess give the right rate, or a question that names the flag."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest

from ambugym.core import InputError
from ambugym.experiments import fit

DAYS = pd.date_range("2024-03-11", periods=7)
ARRIVAL = pd.date_range("2024-03-13 00:07", periods=144, freq="30min")
EXIT = ARRIVAL + pd.Timedelta("3h")
LOG = pd.DataFrame({"visit_id": range(1000, 1144), "arrival": ARRIVAL, "departure": EXIT})


def rates(data, **options):
    return {site.name: site.arrival_rate for site in fit(data, **options).sites}


def daily(columns):
    return pd.DataFrame({"date": DAYS, **columns})


def table(text):
    return pd.read_csv(io.StringIO(text.replace(";", "\n")), dtype=str)


def rate_and_stay(data, **options):
    (site,) = fit(data, **options).sites
    return site.arrival_rate, site.mean_stay


@pytest.mark.parametrize(
    "columns",
    [
        {"Total seen": 240, "Attendances > 4 hours": 48},
        {"Total ED Visits": 240, "Patients left without being seen": 12},
        {"NumberOfAttendancesEpisode": 240, "beds": 500},
        {"count": 240, "visit_minutes": 900},
        {"Besucher": 240, "week": 11},
        {"Attendances (all ages)": 240, "Admitted": 48},
        {"Patients seen in ED": 240, "Discharged": 200},
    ],
)
def test_a_close_heading_or_the_only_measure_is_the_count(columns):
    assert rates(daily(columns)) == {"All": 10}


@pytest.mark.parametrize(
    "columns",
    [
        {"Besucher": 240, "Patients over 65": 12},
        {"Besucher": 240, "Admitted": 300},
        {"Patients discharged": 240, "Admitted": 60},
        {"A&E attendances Type 1": 240, "A&E attendances Other Department": 48},
        {"Type 1": 240, "Other": 48},
        {"Seen by a doctor": 240, "Paediatric attendances": 48},
        {"New attendances": 240, "Return attendances": 48},
        {"visit_mean": 240, "ed_count": 12},
        {"Registered": 240, "Patients in department": 48},
        {"Inflow": 240, "Patients in ED": 48},
        {"Registered": 240, "Patients": 48},
        {"Adult attendances": 240, "Children": 48},
        {"Total ED encounters": 240, "Cases": 12},
        {"Total": 240, "Cases": 24},
        {"Total visits": 240, "Visits": 24},
        {"Total ED visits (denominator)": 240, "Count": 24},
        {"Total attendances": 240, "Value": 36_000},
        {"Day": 240, "Night": 80},
        {"Sent home": 240, "Admitted": 60},
        {"Seen in 4 hours": 240, "Breaches": 48},
        {"Other arrivals": 240, "Ambulance arrivals": 72},
    ],
)
def test_a_loose_heading_or_the_last_candidate_is_a_question(columns):
    first = next(iter(columns))
    with pytest.raises(InputError, match=f"--count among: {re.escape(first)}"):
        fit(daily(columns))
    assert rates(daily(columns), count=first) == {"All": 10}


@pytest.mark.parametrize("heading", ["Major attendances", "Besucher", "ED census", "y"])
@pytest.mark.parametrize(
    "others",
    [
        {"Breaches": 48, "% within 4 hours": 80},
        {"Patients left without being seen": 12, "Admitted": 60},
        {"Max temp (C)": 12, "mean wait": 300, "strike": 0},
    ],
)
def test_any_heading_is_taken_with_a_note_beside_columns_known_to_be_other_things(heading, others):
    result = fit(daily({heading: 240, **others}))
    assert [site.arrival_rate for site in result.sites] == [10]
    assert "--count confirms" in result.notes[0]


def test_a_lone_label_that_could_be_a_year_is_a_month_with_a_note():
    result = fit(table("Period,count;2008-09,7200"))
    assert result.sites[0].arrival_rate == 10
    assert "--period year" in result.notes[0]
    assert rates(table("Period,count;2008/09,87600"), period="year") == {"All": 10}
    assert not fit(table("Period,count;2008-11,7200")).notes


def test_running_totals_and_regions_among_the_sites_are_noticed():
    counts = dict(zip("ABCD", np.random.default_rng(0).poisson(240, (4, 7)), strict=True))
    assert not fit(daily(counts)).notes
    assert "at A never fall" in fit(daily(counts | {"A": counts["A"].cumsum()})).notes[0]
    regions = daily({"West": counts["A"] + counts["B"], **counts})
    (note,) = fit(regions.melt("date", var_name="site")).notes
    assert "West are the sum of other sites" in note


@pytest.mark.parametrize(
    "heading",
    ["of which ambulance", "Came by ambulance", "Mode: Ambulance", "Ambulance transfers", "BIBA"],
)
def test_words_that_do_not_narrow_a_count_of_ambulances(heading):
    assert fit(daily({"Attendances": 240, heading: 48})).sites[0].ambulance_rate == 2


@pytest.mark.parametrize(
    "text",
    [
        "Month,Attendances per day;2024-01,240;2024-02,240",
        "Month,Visits/day;2024-01,240;2024-02,240",
        "Date,Daily attendances;2024-01-01,240;2024-01-08,240",
    ],
)
def test_a_period_in_the_heading_of_the_count_must_agree_with_the_dates(text):
    with pytest.raises(InputError, match="--period day"):
        fit(table(text))
    assert rates(table(text), period="day") == {"All": 10}
    assert "counts by the day" in " ".join(fit(table(text), period="week").notes)


def test_a_named_daily_mean_may_have_fractions_but_a_monthly_one_may_not():
    assert rates(daily({"visit_mean": 240.6}), count="visit_mean")["All"] == pytest.approx(10.025)
    with pytest.raises(InputError, match="fractions"):
        fit(table("month,visit_mean;2024-01,240.6;2024-02,240.6"), count="visit_mean")


def test_ambulances_need_a_close_heading_too():
    result = fit(daily({"attendances": 240, "Ambulance diverts": 3}))
    assert result.sites[0].ambulance_rate is None
    assert "Ambulance diverts" in result.notes[0]
    both = daily({"attendances": 240, "Ambulance diverts": 3, "Arrived by ambulance": 48})
    assert fit(both).sites[0].ambulance_rate == 2
    with pytest.raises(InputError, match="--count"):
        fit(daily({"walk-ins": 192, "ambulance calls": 48}))


@pytest.mark.parametrize(
    ("columns", "rate", "noted"),
    [
        ({"Walkouts": 12}, None, ""),
        ({"Helicopter": 2}, None, "Helicopter"),
        ({"Ambulance": 48, "Air ambulance": 2}, 2, "Air ambulance"),
        ({"NWAS ambulance arrivals": 48}, 2, "NWAS"),
        ({"Walk-ins": 120, "GP referral": 48, "Paramedics": 72}, None, "Paramedics"),
        ({"Walk-ins": 192, "Admitted": 60}, 2, ""),
    ],
)
def test_other_ways_of_coming_and_going_are_not_the_ambulances(columns, rate, noted):
    result = fit(daily({"Attendances": 240, **columns}))
    assert result.sites[0].ambulance_rate == rate
    assert noted in result.notes[0] if noted else not result.notes


def test_no_column_of_a_site_is_lost_unnoticed():
    result = fit(daily({"Waitakere": 240, "Meander": 120, "Ashton-under-Lyne": 48}))
    assert [site.name for site in result.sites] == ["Waitakere", "Meander"]
    assert "not taken as sites: Ashton-under-Lyne" in result.notes[0]


def test_sites_whose_names_speak_of_patients_can_be_listed():
    sites = daily({"People's Hospital": 240, "North": 120})
    with pytest.raises(InputError, match="--sites"):
        fit(sites)
    assert rates(sites, sites=["North,People's Hospital"]) == {"North": 5, "People's Hospital": 10}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Quarter,count;2023-03,21600;2023-06,21840;2023-09,22080", {}),
        ("Period,count;Jan 2023,21600;Apr 2023,21840;Jul 2023,22080", {}),
        ("Period,count;2023 Q1,21600;2023 Q2,21840", {}),
        ("Period,count;2010/11,87600;2011/12,87840", {}),
        ("Year,count;2011-12,87840", {}),
        ("Year,count;2021-22,87600;2022-23,87600;2023-24,87840", {}),
        ("Site,2022/23,2023/24;A,87600,87840", {}),
        ("Year,Month,count;2023/24,Dec,7440;2023/24,Feb,6960", {"since": "2023-04"}),
        ("Month,count;2011-12,7440", {}),
        ("Financial year,Week ending,count;2021/22,2021-05-02,1680;2021/22,2021-05-09,1680", {}),
        ("Period,count;MSitAE-APRIL-2024,7200", {}),
        ("Hospital,Visits;North,87600", {"period": "year"}),
        ("Week,Visits;1,1600;2,1760;Total,3360", {"period": "week"}),
    ],
)
def test_periods_of_ten_an_hour(text, options):
    assert list(rates(table(text), **options).values()) == [10]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Month,count;2023-03,7440;2023-06,7200;2023-09,7200", {}),
        ("Period,count;2023-01,1;2023-07,1;2024-01,1", {}),
        ("Period,count;2023-W01,1;2023-W05,1;2023-W09,1", {}),
        ("Quarter,count;2023-03,21600", {}),
        ("year_week,count;2024-01,1680;2024-02,1680", {}),
        ("Day,count;2024-01-01,240;2024-01-08,240", {}),
        ("Date,count;2024-01-01,3360;2024-01-15,3360", {}),
        ("Week ending,count;2024-01-01,1;2024-01-02,1", {}),
        ("Hospital,Visits;North,87600", {}),
        ("Month,Visits;Jan,7440;Feb,6720", {"period": "year"}),
    ],
)
def test_labels_that_disagree_with_their_spacing_are_a_question(text, options):
    with pytest.raises(InputError, match="--period"):
        fit(table(text), **options)


@pytest.mark.parametrize(
    "rows",
    [
        {"Everyone": 240, "Chest": 100, "Injury": 140},
        {"Chest": 100, "Everyone": 240, "Injury": 140},
        {"Injury": 140, "Flu": 30, "Asthma": 70, "Chest": 100},
    ],
)
def test_a_row_that_sums_others_is_not_added_to_them(rows):
    causes = daily(rows).melt("date", var_name="cause", value_name="count")
    with pytest.raises(InputError, match=r"are the sum of others.*--where"):
        fit(causes, add_up="cause")
    assert rates(causes, where={"cause": ["Chest", "Injury"]}) == {"All": 10}
    causes.loc[7:13, "count"] += 24
    assert rates(causes, add_up="cause")["All"] == pytest.approx(sum(rows.values()) / 24 + 1)


def test_a_sum_that_is_rounded_or_a_little_off_is_noticed_but_not_a_likeness():
    male, female, alike = np.random.default_rng(0).poisson([[120], [120], [240]], (3, 7))
    sexes = pd.DataFrame({"Male": male, "Female": female, "Persons": male + female})
    off = [sexes.assign(Persons=male + female + more) for more in (1, np.eye(7)[0] * 100)]
    for rows in (*off, (sexes / 5).round() * 5):
        with pytest.raises(InputError, match="'Persons' are the sum of others"):
            fit(daily(rows).melt("date", var_name="sex"), add_up="sex")
    table = daily(sexes.assign(Persons=alike)).melt("date", var_name="sex")
    assert rates(table, add_up="sex") == {"All": table["value"].sum() / 168}


def test_no_way_of_arriving_is_dropped():
    ways = {"Ambulance": 48, "Walk-in": 144, "Police": 24, "GP referral": 24}
    for table in (daily(ways), daily({"Ambulance": 48, "Other": 192})):
        with pytest.raises(InputError, match=r"--count among.*A\+B"):
            fit(table)
        (site,) = fit(table, count="+".join(table.columns[1:])).sites
        assert (site.arrival_rate, site.walk_in_rate, site.ambulance_rate) == (10, 8, 2)
    with pytest.raises(InputError, match="--count"):
        fit(daily({"Ambulance": 48, "Walk-in": 168, "Transfers in": 24}))
    assert fit(daily({"Attendances": 240, **ways})).sites[0].walk_in_rate == 8
    assert rates(daily({"Ambulance": 48, "Walk-in": 192, "holiday": 0})) == {"All": 10}
    second = daily({"Ambulance": 48, "Calls": 500})
    assert fit(daily({"Attendances": 240}), ambulances=second).sites[0].ambulance_rate == 2


def test_a_total_is_noticed_although_it_does_not_add_up():
    rows = {"1. Total of causes": 241, "Chest": 100, "Injury": 140}
    with pytest.raises(InputError, match="are the sum of others"):
        fit(daily(rows).melt("date", var_name="cause"), add_up="cause")


def test_repeated_identifiers():
    events = LOG.melt("visit_id", var_name="event", value_name="timestamp")
    for log in (pd.concat([LOG, LOG]), events):
        with pytest.raises(InputError, match="--visit 'visit_id'"):
            fit(log)
        assert rates(log, visit="visit_id") == {"All": 2}
    assert rates(events, where={"event": "arrival"}) == {"All": 2}
    assert rates(pd.concat([LOG, LOG]), visit="none") == {"All": 4}
    assert "1 rows" in fit(pd.concat([LOG, LOG[:1]])).notes[0]


@pytest.mark.parametrize("heading", ["Encounter", "Visit #", "CSN"])
def test_identifiers_are_known_by_their_values(heading):
    events = LOG.melt("visit_id", var_name="event", value_name="timestamp")
    events = events.rename(columns={"visit_id": heading})
    with pytest.raises(InputError, match=f"--visit '{heading}'"):
        fit(events)
    assert rates(events, visit=heading) == {"All": 2}


def test_numbers_that_repeat_by_chance_or_by_the_day_are_no_identifiers():
    ages = np.random.default_rng(0).integers(0, 99, 144)
    assert rates(LOG.assign(years=ages, day_of_year=ARRIVAL.day_of_year)) == {"All": 2}
    assert rates(LOG.assign(years=ages % 30)[:48]) == {"All": 2}


def test_tickets_used_again_other_sites_and_blanks_are_no_repeats():
    assert rates(LOG.assign(visit_id=np.arange(144) % 48)) == {"All": 2}
    assert rates(LOG.assign(visit_id="NA"), visit="visit_id") == {"All": 2}
    assert rates(pd.concat([LOG.assign(site="A"), LOG.assign(site="B")])) == {"A": 2, "B": 2}


def test_the_arrival_is_the_earliest_time():
    assert rate_and_stay(pd.DataFrame({"START": ARRIVAL, "STOP": EXIT})) == (2, 3)
    with pytest.raises(InputError, match="--time"):
        fit(pd.DataFrame({"Begin": ARRIVAL, "Closed": EXIT}))


@pytest.mark.parametrize(
    ("label", "rate"),
    [
        ("Other than ambulance", 1),
        ("Private car (no ambulance)", 1),
        ("Did not arrive by ambulance", 1),
        ("Ambulance not used", 1),
        ("Ambulant", 1),
        ("Non-emergency ambulance", 2),
        ("Ambulance, no siren", 2),
    ],
)
def test_labels_that_deny_an_ambulance(label, rate):
    assert fit(LOG.assign(mode=["Ambulance", label] * 72)).sites[0].ambulance_rate == rate


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"los_minutes": 180}, {}),
        ({"Length of stay (hrs)": 3.0}, {}),
        ({"LOS": "3:00"}, {}),
        ({"LOS (min)": "180:00"}, {}),
        ({"LOS (hh:mm)": "3:00"}, {}),
        ({"Spent (mm:ss)": "180:00"}, {"stay": "Spent (mm:ss)"}),
        ({"Arrival to departure": "3:00"}, {}),
        ({"Time to departure": "3:00"}, {}),
        ({"LOS (min)": 180, "Discharge date": EXIT.date}, {}),
        ({"LOS (min)": 179, "Departure": EXIT}, {}),
        ({"duration": pd.Timedelta("3h")}, {}),
        ({"LOS": 10_800}, {"duration_unit": "seconds"}),
        ({"Verweildauer": 0.125}, {"stay": "Verweildauer", "duration_unit": "days"}),
    ],
)
def test_stays_as_durations(columns, options):
    log = pd.DataFrame({"arrival": ARRIVAL, "wait_minutes": 60, **columns})
    (site,) = fit(log, **options).sites
    assert (site.arrival_rate, site.mean_stay, site.mean_wait, site.service_rate) == (2, 3, 1, 0.5)


def test_a_length_of_time_is_not_taken_for_a_time_of_day():
    log = pd.DataFrame({"arrival": ARRIVAL, "LOS": "3:00"})
    assert fit(log.assign(**{"Door to doctor": "0:30"})).sites[0].mean_wait == 0.5
    with pytest.raises(InputError, match="to --start or to --wait"):
        fit(log.assign(doctor="0:30"))
    assert fit(log.assign(doctor="0:30"), wait="doctor").sites[0].mean_wait == 0.5


def test_a_guessed_departure_must_agree_with_the_stay():
    later = ARRIVAL + pd.Timedelta("3D")
    log = pd.DataFrame({"arrival": ARRIVAL, "LOS (min)": 180, "Hospital discharge": later})
    with pytest.raises(InputError, match=r"--end 'Hospital discharge' or --stay 'LOS \(min\)'"):
        fit(log)
    assert rate_and_stay(log, stay="LOS (min)") == (2, 3)
    assert rate_and_stay(log, end="Hospital discharge") == (2, 72)


def test_the_unit_of_a_duration_is_never_guessed():
    log = pd.DataFrame({"arrival": ARRIVAL, "los": 180})
    assert rate_and_stay(log) == (2, None)
    assert "--duration-unit" in fit(log).notes[0]
    with pytest.raises(InputError, match="--duration-unit"):
        fit(log, stay="los")
    with pytest.raises(InputError, match="--duration-unit has no meaning"):
        fit(LOG, duration_unit="hours")


@pytest.mark.parametrize("spelling", ["%H%M", "%H%M%S"])
@pytest.mark.parametrize("kind", [str, int])
def test_times_without_a_colon(spelling, kind):
    log = pd.DataFrame({"arrival_date": ARRIVAL.date, "departure_date": EXIT.date})
    log["arrival_time"] = ARRIVAL.strftime(spelling).map(kind)
    log["departure_time"] = EXIT.strftime(spelling).map(kind)
    assert rate_and_stay(log) == rate_and_stay(log.drop(columns="departure_date")) == (2, 3)
    renamed = log.rename(columns={"arrival_time": "Uhr"})
    assert rate_and_stay(renamed, time="arrival_date+Uhr") == (2, 3)


def test_gzip(tmp_path):
    packed = gzip.compress(LOG.to_csv(index=False).encode())
    (path := tmp_path / "log.csv.gz").write_bytes(packed)
    assert rate_and_stay(path) == (2, 3)
    path.write_bytes(packed[:-30])
    with pytest.raises(InputError, match="Cannot unpack"):
        fit(path)


@pytest.mark.parametrize(
    "headings",
    [
        ",North,,South,\nDate,Attendance,Admissions,Attendance,Admissions",
        "Daily report\n\nDate,North,North,South,South\n,Visits,Tri_1,Visits,Tri_1",
    ],
)
def test_sites_over_measures(tmp_path, headings):
    rows = "".join(f"\n{day:%F},240,70,120,30" for day in DAYS)
    (path := tmp_path / "two.csv").write_text(headings + rows)
    assert rates(path) == {"North": 10, "South": 5}


def test_measures_over_sites_and_the_name_of_a_repeated_heading(tmp_path):
    rows = "".join(f"\n{day:%F},240,120,60,24" for day in DAYS)
    (path := tmp_path / "two.csv").write_text(",Visits,,Breaches,\nDate,A,B,A,B" + rows)
    assert [(site.arrival_rate, site.breach_share) for site in fit(path).sites] == [
        (10, 0.25),
        (5, 0.2),
    ]
    assert rates(path, count="B (5)") == {"All": 1}


def test_dates_over_measures(tmp_path):
    columns = pd.MultiIndex.from_product([DAYS, ["Arriving by ambulance", "Delay >60 mins"]])
    sitrep = pd.DataFrame([[96, 24] * 7, [48, 6] * 7], pd.Index(["A", "B"], name="Code"), columns)
    top = [None, *(each for day in DAYS for each in (day, None))]
    rows = [
        ["Title"] + [None] * 14,
        [None] * 15,
        top,
        ["Code", *columns.get_level_values(1)],
        *sitrep.itertuples(),
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "sitrep.xlsx", header=False, index=False)
    for data in (sitrep, tmp_path / "sitrep.xlsx"):
        sites = fit(data, long_handovers={60: "Delay >60 mins"}).sites
        found = [(site.name, site.ambulance_rate, site.long_handovers[60]) for site in sites]
        assert found == [("A", 4, 0.25), ("B", 2, 0.125)]


def test_two_rows_of_headings_in_a_log(tmp_path):
    rows = "".join(f"\n{came:%F,%R},{left:%F,%R}" for came, left in zip(ARRIVAL, EXIT, strict=True))
    (path := tmp_path / "two.csv").write_text("Arrival,,Departure,\nDate,Time,Date,Time" + rows)
    assert rate_and_stay(path) == (2, 3)


def test_upper_headings_that_miss_a_group_are_a_question(tmp_path):
    rows = "".join(f"\n{day:%F},240,70,120,30" for day in DAYS)
    (path := tmp_path / "two.csv").write_text(",,A,,B\nDate,Visits,Left,Visits,Left" + rows)
    with pytest.raises(InputError, match="--count"):
        fit(path)


def test_numbers_that_look_like_dates_and_dates_that_look_like_numbers():
    assert rates(daily({"value": "2.4E+01"})) == {"All": 1}
    serial = (ARRIVAL - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    assert rate_and_stay(pd.DataFrame({"START": serial, "STOP": serial + 0.125})) == (2, 3)


def test_undated_totals_are_not_lost_or_added_up_unnoticed():
    assert fit(table("Site,Visits;A,87600;B,-"), period="year").left_out == {"no count": 1}
    with pytest.raises(InputError, match="several rows"):
        fit(table("Visits;87600;43800"), period="year")
