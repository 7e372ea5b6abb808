"""Real exports, read to the figures that their publishers or a separate count give."""

import pandas as pd
import pytest

from tests.shared import SHARED, needs_shared
from vepclib import InputError, read_cells, read_population, read_sites, read_traffic

pytestmark = needs_shared
CELLS, POPULATION, TRAFFIC, SITES = (
    SHARED / "data" / kind for kind in ("cells", "population", "traffic", "sites")
)


@pytest.mark.parametrize(
    ("name", "rows", "countries"),
    [
        ("234.csv.gz", 131_348, 1),
        ("310-410-65534.csv.gz", 10_948, 1),
        ("cell_towers_header.csv.gz", 999, 10),
        ("munich.csv", 2_231, 1),
    ],
)
def test_cells(name, rows, countries):
    reading = read_cells(CELLS / name)
    assert (len(reading.table), reading.dropped, len(reading.facts["countries"])) == (rows, {}, countries)
    assert reading.table["id"].is_unique


def test_vodafone():
    reading = read_cells(CELLS / "234.csv.gz", mcc=234, mnc="015")
    assert (reading.rows, reading.dropped) == (36_162, {"other operator": 131_348 - 36_162})
    assert round(100 * (reading.table["radio"] == "LTE").mean()) == 81
    assert reading.table["lat"].between(49, 61).all()


@pytest.mark.parametrize(
    ("name", "rows", "people"),
    [("uk_lad2011_pop_latlon.csv", 406, 63_182_178), ("uk_smallarea_pop2019_latlon.csv", 42_619, 66_796_831)],
)
def test_population(name, rows, people):
    reading = read_population(POPULATION / name)
    assert (reading.rows, reading.facts["total"], reading.dropped) == (rows, people, {})


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("uk_lad_density_2011.csv", "no positions"),
        ("KS101EW_oa_nomis_titlelines.csv", "no positions"),
        ("uk_lad2017_centroids.csv", "no population column"),
    ],
)
def test_population_that_is_not_enough_alone(name, cause):
    with pytest.raises(InputError, match=cause):
        read_population(POPULATION / name)


def test_districts_among_their_totals():
    reading = read_population(
        POPULATION / "uk_lad_density_2011.csv", centroids=POPULATION / "uk_lad2011_pop_latlon.csv"
    )
    assert (reading.rows, reading.facts["total"]) == (406, 63_182_178)
    assert reading.rows + sum(reading.dropped.values()) == 521


def test_centroids_of_a_later_year_lose_northern_ireland_and_six_districts():
    census, centroids = POPULATION / "uk_lad_density_2011.csv", POPULATION / "uk_lad2017_centroids.csv"
    with pytest.raises(InputError, match="in 32 areas"):
        read_population(census, centroids=centroids)
    reading = read_population(census, centroids=centroids, allow_loss=True)
    assert reading.dropped["no centroid"] == 26 + 6
    assert reading.facts["total"] + reading.facts["people_lost"] == 63_182_178


def test_the_nomis_export_joins_in_full(write):
    census = POPULATION / "KS101EW_oa_nomis_titlelines.csv"
    codes = [line[1:10] for line in census.read_text().splitlines() if line.startswith(('"E0', '"W0'))]
    made_up = pd.DataFrame({"OA11CD": codes, "lat": 52.5, "lon": -1.5}).to_csv(index=False)
    reading = read_population(census, centroids=write(made_up))
    assert (reading.rows, reading.facts["total"]) == (181_408, 56_075_912)


@pytest.mark.parametrize(
    ("name", "rows", "series", "start"),
    [
        ("c2tm_week_wide.csv", 168, 95, "2012-08-20T00:00:00"),
        ("lte_multicell_hourly.csv", 43_674, 5, "2017-10-23T00:00:00"),
        ("kaggle_lte_Cell000113.csv", 8_566, 1, "2017-10-23T00:00:00"),
        ("barcelona_LesCorts.csv", 6_892, 1, "2019-01-12T17:12:00"),
    ],
)
def test_traffic(name, rows, series, start):
    reading = read_traffic(TRAFFIC / name)
    assert (reading.rows, reading.dropped, reading.facts["start"]) == (rows, {}, start)
    assert reading.table.shape == (168, series)


def test_the_typical_week_is_the_plain_mean_whichever_date_column_is_used():
    path = TRAFFIC / "lte_multicell_hourly.csv"
    raw = pd.read_csv(path)
    times = pd.to_datetime(raw["DATETIME"], format="%m/%d/%Y %H:%M:%S")
    means = raw.pivot_table("VALUE", 24 * times.dt.day_of_week + times.dt.hour, "CELLNAME")
    for columns in None, {"date": "DATE", "time": "HOUR"}:
        assert read_traffic(path, columns=columns).table.to_numpy() == pytest.approx(means.to_numpy())


def test_sites():
    reading = read_sites(SITES / "uk_ix_buildings.csv")
    assert (reading.rows, reading.dropped) == (29, {})
    assert "Celtic Way, Coedkernew, Marshfield, Duffryn" in reading.table["name"].tolist()
