"""A request that cannot fit in our share of the memory is refused before any work is done."""

import numpy as np
import psutil
import pytest

import lvlib as lv

DEATHS, PAIR = lv.ReactionNetwork([("N ->", 1)]), lv.GLV([1, 1], -np.eye(2))
CROWD = lv.GLV(np.ones(700), -np.eye(700) - 1e-3)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: lv.gillespie(DEATHS, [1], np.arange(1000), 10**6),
        lambda: lv.simulate_noisy(PAIR, [1, 1], np.arange(1000), 0.1, 10**6),
        lambda: lv.simulate_noisy(lambda t, x: -x, np.ones(5000), [0, 1], 0.1, 1),
        lambda: lv.cavity_fields(
            CROWD, np.ones(700), np.arange(600), 0.1, 128, species=[0, 1], threads=2
        ),
        lambda: lv.MasterEquation(DEATHS, 1e8),
        lambda: lv.MasterEquation(DEATHS, 8000).distribution(1, [0, 1e9]),
        lambda: lv.simulate_sites("voter", np.broadcast_to(0, (10**5, 10**5)), [0, 1]),
        lambda: lv.random_matrix(10**4),
        lambda: lv.ReactionNetwork.from_glv(CROWD),
    ],
)
def test_the_refusal_states_what_is_needed_and_what_is_free(request_, monkeypatch):
    monkeypatch.setenv("MEM_LIMIT", str(psutil.Process().memory_info().rss + 10**9))
    with pytest.raises(ValueError, match=r"would need .* GB of memory, and .* GB is free"):
        request_()
