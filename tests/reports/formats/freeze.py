"""Write the sample files of the present format. Run it once for each new format; released samples never change."""

import tempfile
from pathlib import Path

import sweep
from sweep._schema import FORMAT_VERSION

with tempfile.TemporaryDirectory() as scratch:
    table = Path(scratch, "rows.csv")
    table.write_text("k,eta\n0.92,0.01\n38,0.01\n10,0.02\n")
    scans = {"plane": {"k": [0.7, 10, 30, 47], "eta": [0.01, 0.011]}, "table": {"table": str(table)}}
    for name, scan in scans.items():
        path = Path(__file__).with_name(f"format-{FORMAT_VERSION}-{name}.h5")
        result = sweep.run(sweep.load("antipredator", scan=scan), Path(scratch, path.name))
        result.export(path.with_suffix(".json"))
        print(path, path.write_bytes(result.path.read_bytes()), "bytes")
