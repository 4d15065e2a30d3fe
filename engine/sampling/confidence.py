"""Bounds the expectation of samples between 0 and 1, at every sample size at once.

This is a confidence sequence by betting (Waudby-Smith and Ramdas). To test a supposed mean m, a
gambler multiplies a capital of 1 by 1 + b (x - m) for each sample x. If m is right the game is
fair, so by Ville's inequality the capital ever reaches 1 / a with probability at most a. An m for
which it has is ruled out.

Nothing is assumed but the samples' range. So the interval allows for large samples that have not
appeared yet, however small the variance looks, and it holds whenever and why ever a run stops.
"""

import math

from fedrel.engine.results.result import Interval

# The capital is divided among these stakes b. Each suits one width of the interval. Most of it goes
# to those that suit a width from about 0.2% to 100%, if the samples are all 0 or 1.
_STAKES = [(2.0**power, 1.0 if -10 <= power <= 0 else 0.2) for power in range(-15, 13)]
_CAPITAL = sum(share for _, share in _STAKES)
# No stake risks more than this part of its capital on one sample.
_MOST_AT_RISK = 0.9
# The search for an end stops at this error, relative to its distance from the mean.
_TOLERANCE = 1e-3
# This allows for rounding in the sums.
_ROUNDING = 1e-9
# Below this a distance's square could underflow, so the end is left where it is.
_SMALLEST = 1e-100


def mean_interval(size: int, total: float, total_of_squares: float, confidence: float) -> Interval:
    """Returns an interval for the expectation, given the sums of `size` samples and their squares.

    With probability `confidence` or more, it holds the expectation at every size of one sequence.
    """
    mean = total / size
    spread = max(total_of_squares * (1 + _ROUNDING) - total * mean, 0.0)
    needed = math.log(2 * _CAPITAL / (1 - confidence))
    below = _distance_ruled_out(size, spread, mean, needed)
    above = _distance_ruled_out(size, spread, 1 - mean, needed)
    return Interval(max(mean - below, 0.0), min(mean + above, 1.0))


def _distance_ruled_out(size: int, spread: float, room: float, needed: float) -> float:
    """Returns how far one end is from the mean. `room` is how far the samples' range goes that way.

    The true capital only grows with the distance, so all that lies beyond the end is ruled out too.
    """
    near, far = 0.0, room
    while far - near > _TOLERANCE * far > _SMALLEST:
        middle = (near + far) / 2
        if _is_ruled_out(size * middle, spread + size * middle**2, room - middle, needed):
            far = middle
        else:
            near = middle
    return far


def _is_ruled_out(gain: float, squares: float, worst_loss: float, needed: float) -> bool:
    """Returns whether the logarithm of the capital is at least `needed`.

    `gain` and `squares` sum the samples' differences from the supposed mean, and their squares. For
    y >= -1, log(1 + r y) >= r y + (log(1 - r) + r) y^2 (Fan, Grama and Liu), so these suffice.
    """
    capital = 0.0
    for stake, share in _STAKES:
        risk = min(stake * worst_loss, _MOST_AT_RISK)
        growth = (risk * gain + (math.log1p(-risk) + risk) * squares / worst_loss) / worst_loss
        capital += share * math.exp(min(growth - needed, 50.0))
    return capital >= 1
