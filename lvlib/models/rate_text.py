"""Catch a rate per head that was typed where the whole propensity belongs."""

import ast
from collections.abc import Mapping

import numpy as np

from lvlib.formulas.evaluation import new_program
from lvlib.formulas.syntax import Expression, normal_name
from lvlib.formulas.system import Formulas
from lvlib.formulas.translation import translate

_TRIALS = 200


def whole_propensity(
    text: str, rate: Expression, reactants: list[tuple[str, int]], parameters: Mapping[str, float]
) -> str:
    """Return the text, times the factors (name − k) of each reactant that it can do without."""
    used = {name: parameters[name] for name in rate.names if name in parameters}
    names = list({**rate.names, **{normal_name(name): None for name, _ in reactants}})
    names = [name for name in names if name not in used]
    formulas = Formulas(names, used)
    node = translate(rate.tree, formulas.graph, formulas.scope)
    program = new_program(formulas.graph, formulas.variables, [node])[0]
    # A switch may hide the rate, so try each side of every number in the text.
    sizes = np.abs([*formulas.graph.constants.values(), 0.3, 30, 1e3, 1e6])
    pool = np.outer(sizes, [0.999, 1.00001, 2]).ravel()
    trials = np.random.default_rng(0).choice(pool[pool > 0], (_TRIALS, 1 + len(names)))
    factors = ""
    for name, taken in reactants:
        is_present = np.array(names) != normal_name(name)
        if (np.abs(program.at(trials[:, 0], trials[:, 1:] * is_present)) > 0).any():
            factors += f"*({name} - {taken})" if taken else f"*{name}"
    match rate.tree:
        case ast.IfExp() | ast.Compare() | ast.BoolOp() | ast.BinOp(op=ast.Add() | ast.Sub()):
            return f"({text}){factors}" if factors else text
    return text + factors
