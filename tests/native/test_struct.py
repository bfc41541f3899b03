"""A Struct takes exactly the fields that it declares."""

import pytest

from slsim.native.library import Library
from slsim.native.struct import Records, Struct


class Layer(Struct):
    width: float
    count: int = 1


def test_a_misspelt_or_missing_field_is_refused():
    with pytest.raises(TypeError, match="no field 'cuont'"):
        Layer(width=1.0, cuont=2)
    with pytest.raises(TypeError, match="needs a value for 'width'"):
        Layer()


class Stack(Struct):
    top: Layer
    layers: Records[Layer]


def thicken(stack: Stack, index: int) -> float:
    stack.layers[index].width += stack.top.width
    return stack.layers[index + 1].count


def test_compiled_code_reads_and_writes_structs_within_a_struct():
    stack = Stack(top=Layer(width=0.5), layers=Records(Layer, 4))
    stack.layers.columns[:] = [(1.0, 10), (2.0, 20), (3.0, 30), (4.0, 40)]
    library = Library({"thicken": thicken}, "test-records")
    assert library["thicken"](stack, 2) == 40
    assert stack.layers.columns["width"].tolist() == [1, 2, 3.5, 4]
