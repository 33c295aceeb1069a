"""The parts of a bifurcation diagram, which `BifurcationDiagram` describes."""

from typing import NamedTuple

from lvlib._checks import Array
from lvlib.analysis.equilibria.eigenvalues import Spectrum


class Bifurcation(NamedTuple):
    kind: str
    value: float
    x: Array
    criticality: str | None = None
    period: float | None = None


class Branch(NamedTuple):
    values: Array
    x: Array
    eigenvalues: Spectrum


class Cycle(NamedTuple):
    values: Array
    low: Array
    high: Array
    periods: Array | None = None
    ends: tuple[str, str] = ("", "")


class Chaos(NamedTuple):
    values: Array
    low: Array
    high: Array
