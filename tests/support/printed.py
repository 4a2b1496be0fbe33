"""Compares what a page says that its code prints with what the code printed."""

import re
from functools import cache

GAP = "..."
TOLERANCE = 0.02  # another processor's rounding can move the end of a gap's search this far
WHOLE_TOLERANCE = 0.001  # counts and small orders must be equal
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
RULE = r"[─═]+"  # its length follows the terminal and the numbers


def words(text):
    return re.findall(rf"\.\.\.|{NUMBER}|\w+|\S", re.sub(RULE, "─", text))


def agree(shown, printed):
    if not (re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed)):
        return shown == printed
    decimals = re.search(r"\.(\d+)$", shown)
    rounding = 1.001 * 10.0 ** -len(decimals[1]) if decimals else 0
    tolerance = TOLERANCE if "." in shown else WHOLE_TOLERANCE
    shown, printed = (float(number.replace(",", "")) for number in (shown, printed))
    return abs(shown - printed) <= max(tolerance * abs(shown), rounding)


def matches(shown, printed):
    """Spacing is free, numbers may differ a little, and `...` stands for any text."""
    shown, printed = words(shown), words(printed)

    @cache
    def rest_matches(i, j):
        while i < len(shown) and shown[i] != GAP:
            if j == len(printed) or not agree(shown[i], printed[j]):
                return False
            i, j = i + 1, j + 1
        if i == len(shown):
            return j == len(printed)
        return any(rest_matches(i + 1, k) for k in range(j, len(printed) + 1))

    return rest_matches(0, 0)
