"""The exponential, the logarithm and the sine, from operations that IEEE 754 fixes to the bit.

A library's last bit differs between versions and processors, and that bit would reach a stored
value. These functions are within a few units in the last place.
"""

import math

import numpy as np

from kron_spark.core.jit import kernel

# ln 2 in two parts, of which the first has so few bits that its multiples are exact
LN2_HIGH = 6.93147180369123816490e-01
LN2_LOW = 1.90821492927058770002e-10
LOG2_E = 1.4426950408889634
MANTISSA_BITS = 52
BIAS = 1023
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
MAX_POWER = 709.0
SMALL = 0.25
# The series' coefficients, from the highest power down
EXP_TERMS = tuple(1 / math.factorial(power) for power in range(14, 0, -1))
SINE_TERMS = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(21, 0, -2))
ATANH_TERMS = tuple(1 / power for power in range(21, 0, -2))


@kernel
def _exp_slope(power: float) -> float:
    """(e^x − 1) / x, for x within ±0.35."""
    total = 0.0
    for term in EXP_TERMS:
        total = total * power + term
    return total


@kernel
def _log_slope(excess: float) -> float:
    """ln(1 + x) / x, for x from −0.3 to 0.42."""
    ratio, total = excess / (2.0 + excess), 0.0
    for term in ATANH_TERMS:
        total = total * (ratio * ratio) + term
    return 2.0 * total / (2.0 + excess)


@kernel
def exp(power: float) -> float:
    """e to a power; 0 where that is below about 10^-307."""
    inside = min(max(power, -MAX_POWER), MAX_POWER)
    doublings = np.floor(inside * LOG2_E + 0.5)
    rest = (inside - doublings * LN2_HIGH) - doublings * LN2_LOW
    scale = np.int64((np.int64(doublings) + BIAS) << MANTISSA_BITS).view(np.float64)
    return float((1.0 + rest * _exp_slope(rest)) * scale)


@kernel
def log(value: float) -> float:
    """The natural logarithm of a positive number that is not subnormal."""
    bits = np.float64(value).view(np.int64)
    doublings = (bits - ROOT_HALF_BITS) >> MANTISSA_BITS
    excess = np.int64(bits - (doublings << MANTISSA_BITS)).view(np.float64) - 1.0
    return float(doublings * LN2_HIGH + (excess * _log_slope(excess) + doublings * LN2_LOW))


@kernel
def sin(angle: float) -> float:
    """The sine of an angle within ±π/2."""
    total = 0.0
    for term in SINE_TERMS:
        total = total * (angle * angle) + term
    return total * angle


@kernel
def expm1_ratio(power: float) -> float:
    """(e^x − 1) / x, also near 0."""
    return _exp_slope(power) if abs(power) < SMALL else (exp(power) - 1.0) / power


@kernel
def log1p_ratio(excess: float) -> float:
    """ln(1 + x) / x, also near 0."""
    return _log_slope(excess) if abs(excess) < SMALL else log(max(1.0 + excess, 1e-300)) / excess
