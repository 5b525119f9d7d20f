"""Counter-based random numbers, and the few distributions built on them.

The i-th word of a stream is SplitMix64's output function applied to `key + i * GOLDEN` (Steele,
Lea and Flood, 2014), so any worker can jump to any word of any stream. Values are formed with
+, -, ×, / and square roots, which IEEE 754 fixes to the bit. Logarithms, whose last bit differs
between libraries, only decide whether a candidate is accepted.
"""

import hashlib
import math

import numpy as np

from kron_spark.core.jit import Words, kernel

WORD = 2**64
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
MANTISSA_BITS = 53
ULP = 2.0**-MANTISSA_BITS
NORMAL_BOX = 1.7155277699214138  # 2·sqrt(2/e), rounded up
FEW_TRIALS = 16


def key_for(*purpose: int | str) -> np.uint64:
    """The key of the stream that serves one purpose, such as (seed, "draws", block)."""
    text = "\0".join(map(str, purpose))
    digest = hashlib.blake2b(text.encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@kernel
def mix(word: np.uint64) -> np.uint64:
    """SplitMix64's output function: a well-mixed word, different for every input."""
    word = (word ^ (word >> 30)) * FIRST_MULTIPLIER
    word = (word ^ (word >> 27)) * SECOND_MULTIPLIER
    return word ^ (word >> 31)


@kernel
def word_at(key: np.uint64, index: int | np.uint64) -> np.uint64:
    """The word at an index of a key's stream."""
    return mix(key + (np.uint64(index) + np.uint64(1)) * GOLDEN)


@kernel
def words_at(keys: Words, index: int) -> Words:
    """The word at one index of each key's stream."""
    words = np.empty_like(keys)
    for row in range(len(keys)):
        words[row] = word_at(keys[row], index)
    return words


@kernel
def fraction(word: np.uint64) -> float:
    """A word as a number in [0, 1)."""
    return float(np.int64(word >> (64 - MANTISSA_BITS))) * ULP


@kernel
def stream(key: np.uint64) -> Words:
    """The position at the start of a key's stream. The distributions below advance it in place."""
    return np.full(1, key, np.uint64)


@kernel
def uniform(position: Words) -> float:
    """A uniform number in (0, 1]."""
    position[0] += GOLDEN
    return 1.0 - fraction(mix(position[0]))


@kernel
def normal(position: Words) -> float:
    """A standard normal number, by Kinderman and Monahan's ratio of uniforms."""
    while True:
        height = uniform(position)
        ratio = NORMAL_BOX * (uniform(position) - 0.5) / height
        if ratio * ratio <= -4.0 * math.log(height):
            return ratio


@kernel
def gamma(position: Words, shape: float) -> float:
    """A gamma-distributed number of shape 1 or more, by Marsaglia and Tsang's method.

    The acceptance test is rearranged so that it does not cancel when the shape is 2^60.
    """
    mode = shape - 1.0 / 3.0
    while True:
        step = normal(position) / math.sqrt(9.0 * mode)
        if step > -1.0:
            series = step - step * step / 2.0 + step * step * step / 3.0
            if math.log(uniform(position)) < 3.0 * mode * (math.log1p(step) - series):
                return mode * (1.0 + step) * (1.0 + step) * (1.0 + step)


@kernel
def beta(position: Words, below: float, above: float) -> float:
    """A beta-distributed number with the shapes `below` and `above`, both 1 or more."""
    lower = gamma(position, below)
    return lower / (lower + gamma(position, above))


@kernel
def binomial(key: np.uint64, trials: int, chance: float) -> int:
    """A binomial count: how many of `trials` uniform numbers fall below `chance`.

    Draws the median of those numbers from its beta distribution, and repeats with the half that
    lies on the side of `chance` (Knuth, TAOCP vol. 2, 3.4.1). It is exact, in logarithmic time.
    """
    position = stream(key)
    successes = 0
    while trials > FEW_TRIALS:
        rank = trials // 2 + 1
        middle = beta(position, float(rank), float(trials + 1 - rank))
        if middle > chance:
            trials, chance = rank - 1, chance / middle
        else:
            successes += rank
            trials, chance = trials - rank, (chance - middle) / (1.0 - middle)
    for _ in range(trials):
        successes += uniform(position) <= chance
    return successes


@kernel
def poisson(key: np.uint64, mean: float) -> int:
    """A Poisson count, found in jumps of many events (Knuth, as for `binomial`)."""
    position = stream(key)
    events = 0
    while mean > FEW_TRIALS:
        jump = int(mean * 0.875)
        time = gamma(position, float(jump))
        if time >= mean:
            return events + binomial(mix(position[0] + GOLDEN), jump - 1, mean / time)
        events, mean = events + jump, mean - time
    product = uniform(position)
    while product > math.exp(-mean):
        events, product = events + 1, product * uniform(position)
    return events
