"""Check that every name in a set of equations means exactly one thing."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from keyword import iskeyword
from typing import Any, NamedTuple

from lvlib import _checks as checks
from lvlib._labels import suggestion
from lvlib.formulas.syntax import (
    RESERVED,
    Expression,
    Statement,
    normal_name,
    read_statements,
)


class Definitions(NamedTuple):
    statements: list[Statement]  # as they were written
    rates: dict[str, Expression]
    parts: dict[str, Expression]  # each after those that it uses
    used: set[str]  # the names on which a rate or a part depends


@lru_cache(maxsize=32)
def read_definitions(text: str) -> Definitions:
    statements, known = read_statements(text), dict[str, Statement]()
    for statement in statements:
        name, place = statement.name, statement.place
        if name in RESERVED:
            meaning = "time" if name == "t" else "a function or a constant"
            raise place.mistake(f"{name} already stands for {meaning}.", "Choose another name.")
        if (first := known.setdefault(name, statement)) is not statement:
            fix = "Join the two into one, or rename one."
            if first.is_rate != statement.is_rate:
                fix = "If this is a starting value, give it to lv.simulate."
            raise place.mistake(
                f"{name} already has an equation, on {first.place.label.lower()}.", fix
            )
    rates = {name: each.expression for name, each in known.items() if each.is_rate}
    parts = {name: each.expression for name, each in known.items() if not each.is_rate}
    try:
        needs = {
            name: [other for other in part.names if other in parts] for name, part in parts.items()
        }
        parts = {name: parts[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        circle = error.args[1][::-1]
        raise known[circle[0]].place.mistake(
            f"this definition is circular: {' needs '.join(circle[:8])}.",
            f"If it is a rate of change, write d{circle[0]}/dt =.",
        ) from None
    if not rates:
        raise ValueError("The equations need a rate of change, such as dN/dt = r*N, but have none.")
    # A part that no rate uses may still be observed, as in reported = p*cases.
    used = {name for statement in statements for name in statement.expression.names}
    return Definitions(statements, rates, parts, used)


def checked_parameters(*groups: Mapping[str, Any] | None) -> dict[str, float]:
    """Return the values by name. Where groups disagree, the last holds."""
    if not all(group is None or hasattr(group, "items") for group in groups):
        raise TypeError("Give the parameters by name, as in r=1, or in a dictionary.")
    values: dict[str, float] = {}
    for key, value in (item for group in groups if group is not None for item in group.items()):
        name = parameter_name(key)
        if name == "parameters" and hasattr(value, "items"):  # a number is a parameter so named
            values = checked_parameters(value) | values
        else:
            values[name] = checks.number(f"The parameter {name}", value)
    return values


def parameter_name(key: object) -> str:
    """One of Python's own words may end in _, as lambda_ does."""
    if not isinstance(key, str):
        raise TypeError(f"A parameter's name must be text, but got {key!r}.")
    return normal_name(key[:-1] if key.endswith("_") and iskeyword(key[:-1]) else key)


def check_names(
    expressions: Iterable[Expression],
    defined: Collection[str],
    parameters: Collection[str],
    used: Collection[str],
) -> None:
    """Refuse a name with no meaning, a text or a parameter with two, and a parameter not `used`."""
    unused = [name for name in parameters if name not in used]
    for expression in expressions:
        expression.require_one_reading()
        for name, place in expression.names.items():
            if name not in defined and name not in parameters:
                fix = _likely_fix(name, [*defined, *parameters, "t"], unused)
                raise place.mistake(f"{name} has no value.", fix)
    for name in parameters:
        if name in defined or name in RESERVED:
            raise ValueError(
                f"{name} cannot be a parameter, because it already has a meaning in the model. "
                "A species' starting value goes to lv.simulate."
            )
    if unused:
        guess = suggestion(unused[0], (name for name in parameters if name in used))
        raise ValueError(
            f"The parameter {unused[0]} has no part in any rate. {guess}Remove it, or use it."
        )


def _likely_fix(name: str, known: list[str], unused: list[str]) -> str:
    for cut in range(1, min(len(name), 30)):
        if name[:cut] in known and name[cut:] in known:
            return f"Did you mean {name[:cut]}*{name[cut:]}?"
    guess = suggestion(name, unused) or suggestion(name, known)
    if not guess and unused:
        guess = f"Did you mean {unused[0]!r}, which is given but never used? "
    if name == "e":
        guess += "For a power of e, write exp(x). "
    return f"{guess}If it is a parameter, give it one, as in {name}{'_' * iskeyword(name)}=1."
