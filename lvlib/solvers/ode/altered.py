"""A model whose rates a solver has altered, and which is otherwise the same."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

from lvlib._checks import Array
from lvlib.formulas.system import Formulas
from lvlib.models.base import Model


class Altered(Model):
    def __init__(self, model: Model) -> None:
        self.model, self.names = model, model.names
        self.may_be_negative = model.may_be_negative
        self.may_hide_seasons = model.may_hide_seasons

    @abstractmethod
    def altered_rates(self, formulas: Formulas) -> list[int]: ...

    @cached_property
    def formulas(self) -> Formulas | None:
        return self.write_formulas()

    def write_formulas(self, free: Sequence[str] = ()) -> Formulas | None:
        formulas = self.model.write_formulas(free) or _glv_formulas(self.model)
        if formulas:
            formulas.rates = self.altered_rates(formulas)
        return formulas

    def rhs_of_many(self, t: Array, x: Array) -> Array:
        return self.formulas.program.at(t, x) if self.formulas else super().rhs_of_many(t, x)

    @property
    def has_per_head_rates(self) -> bool:
        return self.model.has_per_head_rates

    @property
    def changes_with_time(self) -> bool | None:
        return self.model.changes_with_time

    @property
    def longest_step(self) -> float:
        return self.model.longest_step

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.model.parameters

    def jumps_between(self, start: float, stop: float) -> Array:
        return self.model.jumps_between(start, stop)

    def exact_jacobian(self, t: float, x: Array) -> Array | None:
        return self.model.exact_jacobian(t, x)


def _glv_formulas(model: Model) -> Formulas | None:
    if not model.glv_form:
        return None
    formulas = Formulas(model.names, model.parameters)
    graph, variables = formulas.graph, formulas.variables
    for i, (r, effects) in enumerate(zip(*model.glv_form, strict=True)):
        growth = graph.total([graph.constant(r), *map(graph.scaled, effects, variables)])
        formulas.rates[i] = graph.multiply(variables[i], growth)
    return formulas
