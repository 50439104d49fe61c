"""What `record` writes for a value."""

import array
import collections
import csv
import dataclasses
import datetime
import decimal
import enum
import json
import math
import types

import numpy as np
import pandas as pd
import pytest
import standfast
from standfast._cells import cell

Colour = enum.Enum("Colour", "RED")
Point = collections.namedtuple("Point", "x y")


@dataclasses.dataclass
class Order:
    sizes: object
    owner: object = dataclasses.field(default_factory=object, repr=False)


@dataclasses.dataclass
class Labelled:
    number: int

    def __repr__(self):
        return f"#{self.number}"


class Quantity:
    def __init__(self, text):
        self.text = text

    def __str__(self):
        return self.text

    def tolist(self):
        return Quantity(self.text)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, ""),
        (True, "True"),
        (math.nan, "nan"),
        (np.float32(0.1), "0.1"),
        (np.float64(1 / 3), "0.3333333333333333"),
        (np.uint64(2**64 - 1), "18446744073709551615"),
        (np.bool_(True), "True"),
        (np.array(2.5), "2.5"),
        (np.str_("a"), "a"),
        (np.datetime64("2030-01-02T03:04:05.000000006"), "2030-01-02T03:04:05.000000006"),
        (decimal.Decimal("1.10"), "1.10"),
        (datetime.datetime(2030, 1, 2, 3, 4), "2030-01-02 03:04:00"),
        (pd.Timestamp("2030-01-02"), "2030-01-02 00:00:00"),
        (pd.NA, ""),
        (Colour.RED, "Colour.RED"),
        (b"a\0", r"b'a\x00'"),
        (Labelled(3), "#3"),
        (Quantity("3 kg"), "3 kg"),
        (Quantity("fault at 0x00401f00"), "fault at 0x00401f00"),
        (np.random.default_rng(), "Generator(PCG64)"),
        ((1, "é", None, True), '[1, "é", null, true]'),
        ([math.nan, -math.inf], "[NaN, -Infinity]"),
        ([np.int8(1), np.float64(0.5), decimal.Decimal("1.10")], '[1, 0.5, "1.10"]'),
        ({10, 9, "b", "a", (2, 10), (2, 9)}, '[9, 10, "a", "b", [2, 9], [2, 10]]'),
        ({"b": 1, 2: {3}, (4, 5): Colour.RED}, '{"b": 1, "2": [3], "[4, 5]": "Colour.RED"}'),
        ({1: "a", "1": "b"}, '[[1, "a"], ["1", "b"]]'),
        ({"b": 1, "a": 2}.keys(), '["b", "a"]'),
        (collections.deque([1]), "[1]"),
        (range(3), "[0, 1, 2]"),
        (array.array("i", [1]), "[1]"),
        (Point(1, 2), '{"x": 1, "y": 2}'),
        (Order(np.arange(2)), '{"sizes": [0, 1]}'),
        (types.SimpleNamespace(a=1), '{"a": 1}'),
        (np.eye(2, dtype=int), "[[1, 0], [0, 1]]"),
        (np.ma.array([1, 2], mask=[0, 1]), "[1, null]"),
        (np.array(["2030-01-02"], "datetime64[ns]"), '["2030-01-02T00:00:00.000000000"]'),
        (pd.Series([1.5, 2]), "[1.5, 2.0]"),
        (pd.Series([1, 2], ["a", "b"]), '{"a": 1, "b": 2}'),
        (pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}), '{"a": [1, 2], "b": ["x", "y"]}'),
        (pd.Index([1, 2]), "[1, 2]"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_a_value_has_one_text(value, text):
    assert cell("column", value) == text


def test_what_has_no_stable_text_is_refused():
    class Numbered:
        def __str__(self):
            return f"order {id(self)}"

    loop = []
    loop.append(loop)
    for value, remedy in [([Numbered()], "__str__"), (map(abs, [1]), "list"), (loop, "its parts")]:
        with pytest.raises(standfast.UsageError, match=f"`column`.*{remedy}"):
            cell("column", value)


def test_rows_are_whole_and_survive_a_replay(site):
    model = """
        import numpy as np

        class Order:
            pass

        fed.enable_time(1)
        for day in range(1, 4):
            fed.record(levels=np.arange(2000) / 3, order=Order(), sum="=1+1", loss=-1.5)
            fed.advance_to(day)
    """
    site.federation(model=model)
    site.run(faults=["model:model@2"])
    rows = list(csv.DictReader(site.results()["model"].splitlines()))
    assert len(rows) == 3
    for row in rows:
        assert json.loads(row["levels"]) == [number / 3 for number in range(2000)]
        assert (row["order"], row["sum"], row["loss"]) == (
            "<__main__.Order object>",
            "'=1+1",
            "-1.5",
        )
    assert "give its class a __str__" in site.warnings("model")[0]
