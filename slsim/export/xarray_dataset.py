"""A result in memory as an xarray dataset."""

from typing import TYPE_CHECKING

from slsim.results.hdf5.provenance import PROVENANCE_NAMES
from slsim.results.hdf5.store import result_attributes
from slsim.results.result import Result, with_coordinates

if TYPE_CHECKING:
    import xarray


def to_dataset(result: Result) -> "xarray.Dataset":
    """Give copies of the arrays, with the coordinates and attributes of the result's file, but no provenance."""
    try:
        import xarray
    except ImportError as error:
        raise ImportError('Result.to_xarray needs xarray. Install it with: pip install "slsim[xarray]"') from error
    variables = {
        name: (each.dims, each.values.copy(), {"units": each.units, "long_name": each.long_name})
        for name, each in with_coordinates(result).variables.items()
    }
    attributes = {name: value for name, value in result_attributes(result).items() if name not in PROVENANCE_NAMES}
    return xarray.Dataset(variables, attrs=attributes)
