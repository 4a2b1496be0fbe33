"""Files that need an option, the reader's advice for Python and for a spec, and the right rows."""

from collections import namedtuple

Case = namedtuple("Case", "content python spec rows units", defaults=[None])
OPEN_DAYS = [day for day in range(1, 21) if day % 7 and day not in (3, 9)]  # from a Monday
WEEKDAYS = '["mon", "tue", "wed", "thu", "fri", "sat"]'
CASES = [
    Case("a,b\n1,2\n3,?\n5,6\n", "drop_missing=True", "drop_missing = true", [[1, 2], [5, 6]]),
    Case(
        "date,my 'sku',qty\n2024-01-01,a,1\n2024-01-01,a,2\n2024-01-01,b,4\n2024-01-02,b,5\n",
        """shape=Shape(item="my 'sku'", per="day")""",
        '''item = "my 'sku'", per = "day"''',
        [[3, 4], [0, 5]],
    ),
    Case(
        "date,qty\n" + "".join(f"2024-01-{day:02},5\n" for day in OPEN_DAYS),
        f'shape=Shape(per="day", fill_zeros=True), selection=Selection(weekdays={WEEKDAYS})',
        f'per = "day", fill_zeros = true, weekdays = {WEEKDAYS}',
        [[5 * (day in OPEN_DAYS)] for day in range(1, 21) if day % 7],
    ),
    Case(
        "sku,2024-01-01,2024-01-02,2024-01-03\na,1,5,2\n",
        "shape=Shape(transpose=True)",
        "transpose = true",
        [[1], [5], [2]],
    ),
    Case("a;b\n1,250;2,500\n", 'dialect=Dialect(decimal=",")', 'decimal = ","', [[1.25, 2.5]]),
    Case("1,5\n2,5\n", 'dialect=Dialect(separator="none")', 'separator = "none"', [[1.5], [2.5]]),
    Case("0;1\n4;5\n9;7\n", "dialect=Dialect(header_row=1)", "header_row = 1", [[4, 5], [9, 7]]),
    Case(
        "x\n4\n2\n4\n2\n4\n16\n",
        'selection=Selection(rows=":5")',
        'rows = ":5"',
        [[4], [2], [4], [2], [4]],
    ),
    Case("x\n100\n110\n99\n", 'units="prices"', 'units = "prices"', [[0.1], [-0.1]], "percent"),
    Case(
        "x\n99\n110\n100\n", "newest_first=True", "newest_first = true", [[0.1], [-0.1]], "prices"
    ),
]
