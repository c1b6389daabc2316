"""The formulas of the generator, each once as text for Skerry and once as code for the judge."""

import math
from enum import IntEnum
from typing import NamedTuple

from numba import njit

compiled = njit(cache=True, error_model="numpy")


class Shape(IntEnum):
    CONSTANT = 0
    UNSET = 1
    RICKER = 2
    HASSELL = 3
    BEVERTON_HOLT = 4
    LOGISTIC = 5
    ALLEE = 6
    MATES = 7
    BOUNDLESS = 8
    SWEET_SPOT = 9
    SIGMOID = 10
    FALLING = 11
    SATURATING = 12
    STEP = 13
    LONELY = 14
    LATE = 15
    SINE = 16
    WINDOW = 17
    BELL = 18


TEXTS = {
    Shape.RICKER: "ricker(n, {a}, {b})",
    Shape.HASSELL: "hassell(n, {a}, {b}, {c})",
    Shape.BEVERTON_HOLT: "beverton_holt(n, {a}, {b}, {c})",
    Shape.LOGISTIC: "logistic(n, {a}, {b})",
    Shape.ALLEE: "allee(n, {a}, {b}, {c})",
    Shape.MATES: "{a} * n * n / (n + {b}) / (1 + (n / {c})^{d})",
    Shape.BOUNDLESS: "{a} * n * n / (n + {b})",
    Shape.SWEET_SPOT: "n * ({a} + {b} * exp(-((n - {c}) / {d})^2))",
    Shape.SIGMOID: "sigmoid(n, {a}, {b}, {c})",
    Shape.FALLING: "{a} * exp(-n / {b})",
    Shape.SATURATING: "{a} * n / (n + {b})",
    Shape.STEP: "if(n < {c}, {a}, {b})",
    Shape.LONELY: "max(0, 1 - n / {a}) * n / (n + {b})",
    Shape.LATE: "max(0, 1 - (n / {a})^3)",
    Shape.SINE: "{a} * (1 + {b} * sin(2 * pi * (t - {c}) / {d}))",
    Shape.WINDOW: "{a} + if(abs(t - {c}) < {d}, {b}, 0)",
    Shape.BELL: "{a} + {b} * exp(-((t - {c}) / {d})^2)",
}


class Curve(NamedTuple):
    shape: Shape
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0

    @property
    def written(self):
        """As it stands in a project file."""
        return self.a if self.shape == Shape.CONSTANT else TEXTS[self.shape].format(**self._asdict())


def rounded(number):
    return float(f"{number:.5g}")


def curve(shape, *numbers):
    return Curve(shape, *map(rounded, numbers))


def constant(number):
    return curve(Shape.CONSTANT, number)


UNSET = Curve(Shape.UNSET)


@compiled
def value(curves, row, n, t):
    if curves[row, 0] == Shape.CONSTANT.value:
        return curves[row, 1]
    return _varying(int(curves[row, 0]), curves[row, 1], curves[row, 2], curves[row, 3], curves[row, 4], n, t)


@compiled
def _varying(shape, a, b, c, d, n, t):
    if shape == Shape.RICKER:
        return a * n * math.exp(-b * n)
    if shape == Shape.HASSELL:
        return a * n / (1 + b * n) ** c
    if shape == Shape.BEVERTON_HOLT:
        return a * n / (1 + (n / b) ** c)
    if shape == Shape.LOGISTIC:
        return max(0.0, a * n * (1 - n / b))
    if shape == Shape.ALLEE:
        return n * math.exp(a * (1 - n / b) * (n / c - 1))
    if shape == Shape.MATES:
        return a * n * n / (n + b) / (1 + (n / c) ** d)
    if shape == Shape.BOUNDLESS:
        return a * n * n / (n + b)
    if shape == Shape.SWEET_SPOT:
        return n * (a + b * math.exp(-(((n - c) / d) ** 2)))
    if shape == Shape.SIGMOID:
        return a / (1 + math.exp(-b * (n - c)))
    if shape == Shape.FALLING:
        return a * math.exp(-n / b)
    if shape == Shape.SATURATING:
        return a * n / (n + b)
    if shape == Shape.STEP:
        return a if n < c else b
    if shape == Shape.LONELY:
        return max(0.0, 1 - n / a) * n / (n + b)
    if shape == Shape.LATE:
        return max(0.0, 1 - (n / a) ** 3)
    if shape == Shape.SINE:
        return a * (1 + b * math.sin(2 * math.pi * (t - c) / d))
    if shape == Shape.WINDOW:
        return a + b if abs(t - c) < d else a
    if shape == Shape.BELL:
        return a + b * math.exp(-(((t - c) / d) ** 2))
    return math.nan
