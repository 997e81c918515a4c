import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tickcast.adapters.errors import InputError

NAN = np.nan


def column(cells, name="p", separator=";"):
    rows = (f'{1782043200 + 60 * i}{separator}"{cell}"\n' for i, cell in enumerate(cells))
    return f"time{separator}{name}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.001", "0,5"], [1001, 0.5]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1'234.5", "1 234", "\u22122"], [1234.5, 1234, -2]),
        (["1,5E+03", ",5"], [1500, 0.5]),
        (["1", "", "---", "NaN", "n/a", "#DIV/0!", "inf", "1e999", "E"], [1, *[NAN] * 8]),
        (["1", "2", "3", "<0.5", "1_0"], [1, 2, 3, NAN, NAN]),
    ],
)
def test_spellings(read, cells, values):
    assert_array_equal(read(column(cells)).columns["p"], values)


@pytest.mark.parametrize(("cell", "small", "large"), [("1,234", ",", "."), ("1.234", ".", ",")])
def test_decimals_or_thousands_need_the_option(read, cell, small, large):
    content = column(["12", cell])
    with pytest.raises(InputError, match=f"line 3: '{cell}'.*--decimal"):
        read(content)
    assert read(content, decimal=small).columns["p"].tolist() == [12, 1.234]
    assert read(content, decimal=large).columns["p"].tolist() == [12, 1234]


@pytest.mark.parametrize("cell", ["-1 000 000", "-1,000,000"])
def test_marks_between_thousands_are_no_separator(read, cell):
    assert read(f"time\tp\n2026-06-21 12:00\t{cell}\n").columns["p"].tolist() == [-1e6]


def test_a_point_is_decimal_where_commas_separate(read):
    assert read(column(["1.234"], separator=",")).columns["p"].tolist() == [1.234]


def test_another_column_settles_the_mark(read):
    assert read("time;p;t\n1782043200;1.234;20,5\n", ["p"]).columns["p"].tolist() == [1234]


def test_the_last_row_settles_the_mark_for_the_first(read):
    values = read(column(["1.234"] * 30_000 + ["0,5"])).columns["p"]
    assert set(values) == {1234, 0.5}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2,5"], r"both decimal points \(line 2: '1.5'\) and commas \(line 3: '2,5'\)"),
        (["900 W", "1.5 kW"], r"is in W, but not throughout \(line 3: '1.5 kW'\)"),
        (["1", *["ca. 2"] * 6], r"6 cells that cannot be read as numbers \(first at line 3"),
        (["on", "off"], "holds text"),
    ],
)
def test_refusals(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(column(cells), ["p"])


def test_a_wrong_decimal_option_is_refused(read):
    with pytest.raises(InputError, match="with --decimal ','"):
        read(column(["1.5", "2.5"]), ["p"], decimal=",")


def test_compass_points_become_degrees(read):
    table = read(column(["N", "nne", "---", "W"], "Wind Dir"))
    assert_array_equal(table.columns["Wind Dir"], [0, 22.5, NAN, 270])
    assert table.units["Wind Dir"].symbol == "deg"


def test_a_compass_with_o_is_not_half_read(read):
    with pytest.raises(InputError, match="line 3: 'SO'"):
        read(column(["N", "SO", "O"], "Dirección"), ["direccion"])
