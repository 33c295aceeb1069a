import numpy as np
import pytest
from numpy.testing import assert_allclose
from typed_models import ROSENZWEIG, SIR

import lvlib as lv
from lvlib.models.conservation import conserved_totals, share_groups

GAME = "f = -3*x; g = -2*x - y; m = x*f + y*g; x' = x*(f - m); y' = y*(g - m)"
SECOND_GAME = "k = u*x + v*y; u' = u*(x - k); v' = v*(y - k)"


@pytest.mark.parametrize(
    ("model", "x", "totals"),
    [
        (ROSENZWEIG, [1, 1], []),
        (SIR, [990, 10, 0], [[1, 1, 1]]),
        (lv.Equations("S' = -S*I; I' = I*(S - 0.3); R' = 0.3*I"), [1, 0, 0], [[1, 1, 1]]),
        (lv.Equations("N' = N*(1 - N/K); K' = 0"), [1, 5], [[0, 1]]),
        (lv.Equations("food' = -1e-9*food*N; N' = food*N"), [1, 1e6], [[1, 1e-9]]),
        (lv.Equations("N' = 1 - N; H' = max(N - 50, 0)"), [1, 1], []),
        (lv.Equations("a' = b - a; b' = a - b - 1e-9*b"), [1, 1], []),
        (lv.Equations(GAME), [0.5, 0.5], []),
    ],
)
def test_conserved_totals(model, x, totals):
    found = conserved_totals(model, np.array(x, dtype=float))
    assert_allclose(found, np.reshape(totals, (-1, len(x))), rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "x", "groups"),
    [
        (GAME, [0.1, 0.9], [[1, 1]]),
        (GAME, [0.1, 0.8], []),
        (f"{GAME}; {SECOND_GAME}", [0.5, 0.5, 0.5, 0.5], [[0, 0, 1, 1], [1, 1, 0, 0]]),
        ("x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x)", [0.5, 0.5], []),
    ],
)
def test_groups_of_shares(text, x, groups):
    assert share_groups(lv.Equations(text), np.array(x)).tolist() == groups
