import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.study.projects import write_params
from vepclib.errors import InputError
from vepclib.scenario.settings import Settings
from vepclib.study.params import load_params
from vepclib.study.results import Record, fixed_settings, read_dataset, save_dataset, to_datasets

pytestmark = pytest.mark.usefixtures("project")


def stored(rows, **entry):
    """The dataset and timings of these records, after a trip through their files."""
    write_params(**entry)
    records = [row if isinstance(row, Record) else Record({"status": "optimal"} | row, 2, 3) for row in rows]
    for number, dataset in enumerate(to_datasets(load_params().experiment("trial"), records, {"a": 1})):
        save_dataset(dataset, Path(f"{number}.nc"))
    return read_dataset(Path("0.nc")), read_dataset(Path("1.nc"))


def test_coordinates_units_and_parameters_survive_the_file():
    sweep = {"max_delay_ms": [2, None], "survive_site_failure": [False, True], "graph": ["epc", "5g"]}
    rows = [{"cost_total": float(number), "message": "Ynys Môn"} for number in range(8)]
    dataset, timings = stored(rows, instances=1, sweep=sweep)
    cell = dataset.sel(max_delay_ms=np.inf, survive_site_failure=False, graph="5g", instance=0)
    assert (cell["cost_total"], cell["message"]) == (5, "Ynys Môn")
    assert (dataset["max_delay_ms"].units, dataset["cost_total"].units) == ("ms", "cost")
    assert fixed_settings(dataset) == Settings(aps=6, candidate_sites=4, slots=6)
    assert json.loads(dataset.attrs["parameters"])["sweep"] == sweep
    assert "cpu_seconds" not in dataset
    assert (timings["cpu_seconds"].sum(), timings["wall_seconds"].sum()) == (16, 24)


def test_a_sweep_over_lists_of_sites_keeps_the_count_of_open_sites():
    rows = [{"open_sites": 1.0}, {"open_sites": 2.0}]
    dataset, _ = stored(rows, instances=1, sweep={"open_sites": [[], [0, "Leeds"]]})
    assert dataset["open_sites"].sel(open_sites_setting='[0, "Leeds"]') == 2


def test_arrays_of_unequal_length_and_crashes_are_padded():
    def steps(*values):
        return xr.DataArray(list(values), dims="step", attrs={"units": "ms"})

    def by_limit(**values):
        return xr.DataArray(list(values.values()), {"limit": list(values)})

    rows = [
        Record.of_crash("oh"),
        {"at": steps(1.0), "word": steps("a"), "cost": by_limit(z=1), "count": 4, "name": "x"},
        {"at": steps(2.0, 3.0), "word": steps("b", "cd", "e"), "cost": by_limit(y=2, z=3), "count": 5},
        {"at": steps(), "word": steps()},
    ]
    dataset, _ = stored(rows, instances=4, sweep={})
    nan = np.nan
    np.testing.assert_equal(dataset["at"].values, [[nan] * 3, [1, nan, nan], [2, 3, nan], [nan] * 3])
    assert dataset["word"].values.tolist() == [[""] * 3, ["a", "", ""], ["b", "cd", "e"], [""] * 3]
    np.testing.assert_equal(dataset["cost"].sel(limit="z").values, [nan, 1, 3, nan])
    np.testing.assert_equal(dataset["count"].values, [nan, 4, 5, nan])
    assert dataset["name"].values.tolist() == ["", "x", "", ""]
    assert dataset["at"].units == "ms"


def test_a_missing_damaged_or_newer_file_is_refused():
    with pytest.raises(InputError, match="no such dataset"):
        read_dataset(Path("x.nc"))
    Path("x.nc").write_text("not NetCDF")
    with pytest.raises(InputError, match="not a readable NetCDF"):
        read_dataset(Path("x.nc"))
    save_dataset(xr.Dataset(attrs={"format": "vepc-dataset/2"}), Path("x.nc"))
    with pytest.raises(InputError, match="has the format 'vepc-dataset/2'"):
        read_dataset(Path("x.nc"))
