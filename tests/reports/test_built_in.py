"""Each built-in study, from the run to xarray, a figure and the exports."""

import csv
import json
import tomllib

import numpy as np
import pytest
import xarray
from PIL import Image

import sweep
from sweep._input.load import BUILT_IN

COARSE = [pytest.param(name, 3, id=name) for name in BUILT_IN]
WHOLE = [pytest.param(name, None, id=f"{name}-whole", marks=pytest.mark.slow) for name in BUILT_IN]


@pytest.mark.parametrize(("name", "points"), COARSE + WHOLE)
def test_from_run_to_exports(name, points, tmp_path, command):
    scan = tomllib.loads(BUILT_IN[name].read_text())["scan"]
    scan = {axis: values | {"points": points or values["points"]} for axis, values in scan.items()}
    result = sweep.run(sweep.load(name, scan=scan), tmp_path / "r.h5")
    assert command("export", result.path, "-o", tmp_path / "r.json")[0] == 0
    document = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    for engine in ("h5netcdf", "netcdf4"):
        check_xarray(result.path, engine, scan, document)
    for table in ("equilibria", "attractors", "bifurcations"):
        assert command("export", result.path, "-o", tmp_path / "r.csv", "--table", table)[0] == 0
        check_csv(tmp_path / "r.csv", table, document)
    assert command("info", result.path)[0] == 0
    assert command("plot", result.path, "--dpi", 50)[:2] == (0, f"{tmp_path / 'r.png'}\n")
    with Image.open(tmp_path / "r.png") as image:
        assert len(image.getcolors(1 << 20)) > 100


def check_xarray(path, engine, scan, document):
    with xarray.open_dataset(path, engine=engine) as data:
        assert data.attractor_type.dims == (*scan, "attractor")
        assert list(data["variable"].values) == document["variables"]
        flags = data.attractor_type.attrs
        names = dict(zip(flags["flag_values"], flags["flag_meanings"].split(), strict=True))
        last = document["points"][-1]
        point = data.load().sel(last["parameters"])
        assert [names[code] for code in point.attractor_type.values if code] == [a["type"] for a in last["attractors"]]
        states = point.equilibrium_state.dropna("equilibrium").values
        np.testing.assert_array_equal(states, [e["state"] for e in last["equilibria"]])
        assert data.sizes["bifurcation"] == len(document["bifurcations"])


def check_csv(path, table, document):
    with path.open(newline="", encoding="utf-8") as file:
        rows = [{key: parsed(cell) for key, cell in row.items() if cell} for row in csv.DictReader(file)]
    if table == "bifurcations":
        records = document[table]
    else:
        points = enumerate(document["points"])
        records = [{"point": i, "parameters": p["parameters"], **record} for i, p in points for record in p[table]]
        assert records
    assert rows == [flat(record, document["variables"]) for record in records]


def parsed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def flat(record, variables):
    """A JSON record under the column names of docs/results.md."""
    cells = {}
    for key, value in record.items():
        if key == "parameters":
            cells |= value
        elif not isinstance(value, list):
            cells[key] = value
        elif key == "survivors":
            cells |= {f"survives_{name}": name in value for name in variables}
        elif key in ("eigenvalues", "multipliers"):
            for i, (real, imag) in enumerate(value, 1):
                cells |= {f"{key[:-1]}_{i}_real": real, f"{key[:-1]}_{i}_imag": imag}
        else:
            ends = ("from", "to") if key == "bracket" else range(1, len(value) + 1) if "lyap" in key else variables
            cells |= {f"{key}_{end}": item for end, item in zip(ends, value, strict=True)}
    return {key: value for key, value in cells.items() if value is not None}
