import doctest
import re

import numpy as np
from contents import ROOT
from oracles import rounds_to
from scipy.linalg import expm
from scipy.stats import binom, norm


def test_the_examples_print_what_the_page_shows():
    page = (ROOT / "book/reference/primer.md").read_text("utf-8")
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.S))
    test = doctest.DocTestParser().get_doctest(examples, {}, "primer", None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert (failed, tried) == (0, page.count(">>> "))


def test_a_stable_matrix_can_first_amplify():
    A = np.array([[-1, 4], [0, -1]])
    assert np.allclose(np.linalg.eigvalsh((A + A.T) / 2), [-3, 1])
    assert np.linalg.norm(expm(A), 2) > 1 > np.linalg.norm(expm(10 * A), 2)


def test_eighty_extinctions_in_four_hundred():
    count = binom(400, 0.25)
    assert count.std() == rounds_to("8.7")
    assert 20 / count.std() == rounds_to("2.3")
    assert 1 / (count.cdf(80) + count.sf(119)) == rounds_to("4e1")
    assert 1 - 2 * norm.sf(2) == rounds_to("0.95")
