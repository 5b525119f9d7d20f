import doctest

from kron_spark import api


def test_the_examples_in_the_docstrings_hold():
    failed, attempted = doctest.testmod(api)
    assert (failed, attempted >= 3) == (0, True)
