"""What users do to result files with h5py, xarray and the tools of HDF5 and netCDF."""

import shutil
import subprocess
from functools import partial

import h5py
import numpy as np
import pytest
import xarray


def by_xarray(engine, source, target):
    xarray.load_dataset(source, engine=engine).to_netcdf(target, engine=engine)


def by_tool(tool, source, target):
    if not shutil.which(tool[0]):
        pytest.skip(f"{tool[0]} is not installed")
    subprocess.run([*tool, source, target], check=True)


def by_h5py(source, target):
    """This loses the order of attributes and datasets, as h5repack does, and the links to the dimensions."""
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        for name in old:
            old.copy(name, new)
        new.attrs.update(old.attrs)


COPIES = {
    "h5netcdf": partial(by_xarray, "h5netcdf"),
    "netcdf4": partial(by_xarray, "netcdf4"),
    "h5py": by_h5py,
    "nccopy": partial(by_tool, ["nccopy"]),
    "h5repack": partial(by_tool, ["h5repack"]),
}


def add_with_h5py(path):
    with h5py.File(path, "r+") as file:
        file["notes"] = np.arange(6.0).reshape(2, 3)
        file["table"] = np.zeros(2, [("a", int), ("b", "S3")])
        file["nothing"] = h5py.Empty("f")
        file["analysis/deep"] = "text"
        file["elsewhere"] = h5py.ExternalLink("gone.h5", "/data")
        file["alias"] = h5py.SoftLink("/lost")
        odd = {"pair": file["table"][0], "pointer": file["notes"].ref, "raw": np.void(b"\0\xff"), "words": ["a", "b"]}
        file.attrs.update(odd)


def add_with_xarray(engine, path):
    labels = {"units": "W", "long_name": "my own"}
    added = {"notes": ("subband", [1.0, 2.0, 3.0], labels), "bare": ("mine", ["a", "b"]), "single": 2.5}
    xarray.Dataset(added, attrs={"sample": "µ 17"}).to_netcdf(path, mode="a", engine=engine)


ADDITIONS = {
    "h5py": add_with_h5py,
    "h5netcdf": partial(add_with_xarray, "h5netcdf"),
    "netcdf4": partial(add_with_xarray, "netcdf4"),
}
