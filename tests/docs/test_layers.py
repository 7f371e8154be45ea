"""Imports point one way, as docs/architecture.md says."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
KERNELS = ROOT / "kernels" / "sweep_kernels"


def imported(path, package):
    return set(re.findall(rf"^ *(?:from|import) {package}\.(\w+)", path.read_text(encoding="utf-8"), re.MULTILINE))


def test_each_folder_of_the_core_imports_only_from_those_above_it():
    folders = {path.parent.name for path in KERNELS.glob("*/__init__.py")}
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.split("The numerical core is")[1].split("\n\n")[1]
    layers = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert set(layers) == folders
    for place, layer in enumerate(layers):
        for path in (KERNELS / layer).rglob("*.py"):
            assert not imported(path, "sweep_kernels") & set(layers[place + 1 :]), path
            assert not imported(path, "sweep"), path


def test_storage_does_not_import_reports():
    for path in (ROOT / "sweep" / "_storage").glob("*.py"):
        assert not imported(path, "sweep") & {"_report", "_plots", "_result"}, path
