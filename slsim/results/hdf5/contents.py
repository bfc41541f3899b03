"""Which parts of a result file are slsim's own, and which somebody has added."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import h5py

from slsim.results.hdf5.provenance import PROVENANCE_NAMES
from slsim.results.hdf5.reading import dimensions, is_bare_dimension, root_datasets
from slsim.results.result import Result

LIST = "slsim_datasets"
"""The root attribute that lists the datasets which slsim wrote, in their order and with their dimensions."""

OWN_ATTRIBUTES = {
    *PROVENANCE_NAMES,
    *("command", "status", "config", "config_hash", "summary", "warnings", "statistics", "inputs", "thinned"),
    *("scan_command", "scan_axes", "scan_follow", "scan_keep", "scan_runs", "fit_hash", "checksums", LIST),
}
# Ours, and those of HDF5's dimension scales. Names that begin with _ belong to netCDF.
_LABELS = {"units", "long_name", "dtype", "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}

Dimensions = dict[str, tuple[str, ...] | None]


def list_datasets(file: h5py.File) -> None:
    """Record all datasets of a new file as slsim's own."""
    listed = {name: dimensions(dataset) for name, dataset in root_datasets(file).items()}
    file.attrs[LIST] = json.dumps(listed, separators=(",", ":"))


def own_datasets(datasets: dict[str, h5py.Dataset], attributes: dict[str, Any]) -> Dimensions:
    """Pick those that slsim wrote, with the dimensions that it gave them. Files before 0.3.0 do not list them."""
    if LIST in attributes:
        return {name: tuple(dims) for name, dims in json.loads(attributes[LIST]).items() if name in datasets}
    of_runs, of_scans = _early_names()
    if attributes["command"] != "merge":
        return {name: None for name in datasets if name in of_runs}
    known = {*of_runs, *of_scans, *json.loads(attributes["scan_axes"])}
    return {name: None for name in datasets if name.removeprefix("summary_").removesuffix("_index") in known}


def additions(file: h5py.File, datasets: dict[str, h5py.Dataset], own: Dimensions, new: Result | None) -> list[str]:
    """Name the datasets, groups, links and attributes that slsim did not write, and that the `new` result lacks."""
    known = {*own, *(new or ()), *(name for name, dataset in datasets.items() if is_bare_dimension(dataset))}
    known_attributes = OWN_ATTRIBUTES.union(new.attributes if new else ())
    labels = [(name, label) for name in own for label in datasets[name].attrs if label not in _LABELS]
    return [
        *(f"`{name}`" for name in file["/"] if name not in known),
        *(f"the attribute `{name}`" for name in file.attrs if name not in known_attributes and name[0] != "_"),
        *(f"the attribute `{label}` of `{name}`" for name, label in labels if label[0] != "_"),
    ]


@cache
def _early_names() -> list[set[str]]:
    """Give the names of all datasets that releases 0.1.0 and 0.2.0 wrote: those of runs, and the others of scans."""
    text = Path(__file__).with_name("early_datasets.txt").read_text(encoding="utf-8")
    return [set(paragraph.split()) for paragraph in text.split("\n\n")]
