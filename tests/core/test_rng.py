import numpy as np
import pytest
from scipy import stats

from kron_spark.core.rng import binomial, gamma, key_for, normal, poisson, stream, word_at
from tests.support.slow_versions import SIGNIFICANCE, fits, multinomial_p_value

SAMPLES = 20_000


def test_words_are_splitmix64():
    """The first outputs for the seed 1234567, as Rosetta Code lists them."""
    words = [word_at(np.uint64(1234567), index) for index in range(3)]
    assert words == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_normal_is_normal():
    position = stream(key_for("normal"))
    assert stats.kstest([normal(position) for _ in range(SAMPLES)], "norm").pvalue > SIGNIFICANCE


@pytest.mark.parametrize("shape", [1.0, 2.5, 1000.0])
def test_gamma_is_gamma(shape):
    position = stream(key_for("gamma"))
    sample = [gamma(position, shape) for _ in range(SAMPLES)]
    assert stats.kstest(sample, stats.gamma(shape).cdf).pvalue > SIGNIFICANCE


@pytest.mark.parametrize(("trials", "chance"), [(5, 0.3), (17, 0.5), (1000, 0.76), (10**9, 3e-9)])
def test_binomial_is_binomial(trials, chance):
    sample = [binomial(key_for(index), trials, chance) for index in range(SAMPLES)]
    counts = np.bincount(sample, minlength=1001)
    outcomes = np.arange(len(counts))
    assert fits(multinomial_p_value(counts, stats.binom.pmf(outcomes, trials, chance)))
    assert not fits(multinomial_p_value(counts, stats.binom.pmf(outcomes, trials, chance * 1.1)))


def test_binomial_keeps_its_spread_at_the_largest_sizes():
    trials = 2**60
    sample = np.array(
        [binomial(key_for(index), trials, 0.25) - trials // 4 for index in range(4000)]
    )
    assert stats.kstest(sample / np.sqrt(trials * 0.25 * 0.75), "norm").pvalue > SIGNIFICANCE


@pytest.mark.parametrize("trials", [0, 3, 10**12])
def test_binomial_is_certain_at_its_ends(trials):
    assert (binomial(key_for(1), trials, 0.0), binomial(key_for(1), trials, 1.0)) == (0, trials)


@pytest.mark.parametrize("mean", [0.3, 9.0, 17.5, 700.0])
def test_poisson_is_poisson(mean):
    counts = np.bincount([poisson(key_for(i), mean) for i in range(SAMPLES)], minlength=1000)
    assert fits(multinomial_p_value(counts, stats.poisson.pmf(np.arange(1000), mean)))
