import pytest

from nbcm_mesa.readers.cells import as_cells, attribute


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1", "2.0", "3e2"], [1, 2, 300]),
        (["0,5", "", "NA", "1.234,5"], [0.5, None, None, 1234.5]),
        (["1,234.5", "−2"], [1234.5, -2.0]),
        (["1 234,5", "0,125"], [1234.5, 0.125]),
        (["1.234", "2"], [1.234, 2.0]),
        (["1,234", "2"], ["1,234", "2"]),
        (["0,5", "0.5"], ["0,5", "0.5"]),
        (["007", "7"], ["007", "7"]),
        (["12345678901234567"], ["12345678901234567"]),
        (["NA", "EU", ""], ["NA", "EU", None]),
    ],
)
def test_a_column_is_numbers_or_text(texts, expected):
    values = attribute(as_cells(texts)).tolist()
    assert values == expected
    assert list(map(type, values)) == list(map(type, expected))


def test_semicolons_settle_a_comma_before_three_digits():
    assert attribute(as_cells(["3,125"]), decimal_comma=True).tolist() == [3.125]
