"""The rounds of `orbits.find_periods` in compiled code, for small maps."""

from collections.abc import Mapping

import numpy as np

from skerry.core.analysis.orbits import NEARLY, TOLERANCE
from skerry.core.arrays import Array
from skerry.core.formula.lanes import LANES, LaneMap, run_block
from skerry.core.numerics.randomness import compiled
from skerry.core.system.capabilities import Spelled
from skerry.core.system.spelling import Speller
from skerry.core.system.system import System
from skerry.core.system.values import Values


class CompiledRounds:
    def __init__(self, system: System, parameters: Mapping[str, Array]) -> None:
        out = Speller(system.values, system.size)
        rules = Spelled.required(system).spell(out)
        lanes, values = LaneMap(out.x, out.steps, rules), Values(system.project, system.family, parameters)
        self.code, self.table = lanes.code, lanes.registers(values.parameters, len(next(iter(parameters.values()))))
        self.constants = np.array(list(lanes.constants), np.int64)

    def __call__(self, rows: Array, x: Array, free: int, window: int) -> tuple[Array, Array, Array, Array]:
        x, size, lags = np.ascontiguousarray(x.T).copy(), np.zeros(len(rows)), np.zeros((2, len(rows)), np.int64)
        _round(self.code, self.table, self.constants, rows, x, free, window, size, lags)
        return x.T, size, lags[0], lags[1]


@compiled
def _round(
    code: Array, table: Array, constants: Array, rows: Array, x: Array, free: int, window: int, size: Array, lags: Array
) -> None:
    block, anchor, spare = np.zeros((len(table), LANES)), np.zeros((len(x), LANES)), np.zeros(LANES)
    for first in range(0, len(rows), LANES):
        used = min(LANES, len(rows) - first)
        for lane in range(used):
            for register in constants:
                block[register, lane] = table[register, rows[first + lane]]
            for variable in range(len(x)):
                block[variable, lane] = x[variable, first + lane]
        for lag in range(-free, window + 1):
            if lag > -free:
                run_block(code, block, spare)
            for lane in range(used if lag >= 0 else 0):
                gap, at = 0.0, first + lane
                for variable in range(len(x)):
                    x[variable, at] = block[variable, lane]
                    if lag == 0:
                        anchor[variable, lane] = block[variable, lane]
                        size[at] += block[variable, lane]
                    gap += abs(block[variable, lane] - anchor[variable, lane])
                if gap <= NEARLY * size[at]:
                    lags[1, at] = lags[1, at] or lag
                    lags[0, at] = lags[0, at] or lag * (gap <= TOLERANCE * size[at])
