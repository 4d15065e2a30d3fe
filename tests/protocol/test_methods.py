"""The table of methods."""

import pytest

from fedrel import InputError
from fedrel.protocol.methods import METHODS, method_named, method_numbered
from fedrel.v1 import common_pb2


def test_the_table_and_the_wire_list_the_same_methods():
    on_the_wire = {
        name.removeprefix("METHOD_").lower().replace("_", "-"): number
        for name, number in common_pb2.Method.items()
        if number
    }
    assert on_the_wire == {method.name: method.number for method in METHODS}


@pytest.mark.parametrize("name", ["", "Product", "embedded ", "thorough"])
def test_an_unknown_name_is_refused(name):
    with pytest.raises(InputError, match="the method must be product, refined"):
        method_named(name)


@pytest.mark.parametrize("number", [0, 99, -1])
def test_an_unknown_number_is_refused(number):
    with pytest.raises(InputError, match="unknown to this version"):
        method_numbered(number)
