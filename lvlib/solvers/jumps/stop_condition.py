"""The condition at which a run of `gillespie` ends."""

from collections.abc import Mapping
from typing import NamedTuple

from lvlib._checks import Array
from lvlib._kernel_cache import kernel
from lvlib.formulas import graph as op
from lvlib.formulas.evaluation import Program, new_program
from lvlib.formulas.system import Formulas

_PLAIN = (op.ADD, op.SUBTRACT, op.MULTIPLY, op.SELECT, op.STEP)


class StopCondition(NamedTuple):
    """It is kept as text, since a result that replays its runs may be pickled."""

    text: str
    names: tuple[str, ...]
    parameters: Mapping[str, float]

    @property
    def program(self) -> Program:
        formulas = Formulas(self.names, self.parameters)
        node = formulas.condition("stop_when", self.text)
        return new_program(formulas.graph, formulas.variables, [node])[0]

    @property
    def uses_time(self) -> bool:
        formulas = Formulas(self.names, self.parameters)
        node = formulas.condition("stop_when", self.text)
        return bool(formulas.graph.depends[node] & op.ON_TIME)

    @property
    def is_plain(self) -> bool:
        """Whether `evaluate_in_lanes` can judge it, from the counts and in ordinary floats."""
        lines, slots, _ = self.program
        return set(lines[:, 0]) <= set(_PLAIN) and not (self.uses_time or slots[:, 1].any())


@kernel(nogil=True, _nrt=False, forceinline=True)
def evaluate_in_lanes(program: Program, values: Array, x: Array) -> None:
    """Fill ``values[slot, lane]``, which must already hold the program's constants."""
    lines, lanes = program.lines, x.shape[1]
    for i in range(len(x)):
        for lane in range(lanes):
            values[i + 1, lane] = x[i, lane]
    for k in range(len(lines)):
        operation, out = lines[k, 0], values[len(values) - len(lines) + k]
        a, b, c = values[lines[k, 1]], values[lines[k, 2]], values[lines[k, 3]]
        if operation == op.STEP:
            for lane in range(lanes):
                out[lane] = a[lane] > 0
        elif operation == op.SELECT:
            for lane in range(lanes):
                out[lane] = a[lane] if c[lane] else b[lane]
        elif operation == op.MULTIPLY:
            for lane in range(lanes):
                out[lane] = a[lane] * b[lane]
        else:
            sign = 1.0 if operation == op.ADD else -1.0
            for lane in range(lanes):
                out[lane] = a[lane] + sign * b[lane]
