"""A Struct takes exactly the fields that it declares."""

import pytest

from slsim.native.struct import Struct


class Layer(Struct):
    width: float
    count: int = 1


def test_a_misspelt_or_missing_field_is_refused():
    with pytest.raises(TypeError, match="no field 'cuont'"):
        Layer(width=1.0, cuont=2)
    with pytest.raises(TypeError, match="needs a value for 'width'"):
        Layer()
