"""The priors by which explanations are weighed, and the probabilities at which one is acted on.

A departure's prior lists pairs of a chance and a width: with that chance it is there, and its size is then normal
about zero with that standard deviation. A width is a share of the size that the caller gives its terms.
"""

Prior = tuple[tuple[float, float], ...]

# The term that such a law often has, as 1 / Re in a fitting's K. It may be slight, or most of the loss.
USUAL_TERM: Prior = ((0.2, 0.1), (0.15, 0.3), (0.15, 1.0))
# A term that theory allows and few specimens show, as 1 / sqrt(Re). Where it is there, it may be the whole loss.
RARE_TERM: Prior = ((0.1, 1.0),)
# A law that holds well for most specimens, as Colebrook's does, is off by a few per cent for some.
CORRECTION: Prior = ((0.2, 0.1), (0.01, 1.0))
# Any smooth curve. It keeps a law that is plainly wrong from passing for a slip or an error of zero.
OTHER_SHAPE: Prior = ((0.02, 0.02), (0.005, 0.3))
# A law through specimens is the user's own guess, and is off far more often than one from theory.
LAW_OF_SPECIMENS: Prior = ((0.1, 0.03), (0.1, 0.3))
# One gauge in five was not zeroed. An error much above the least reading would have been noticed.
ZERO_ERROR: Prior = ((0.1, 0.2), (0.1, 0.7))
# A stated error of zero replaces that prior, and only rows that leave no doubt can overrule it.
ZERO_ERROR_BEYOND_STATED: Prior = ((1e-4, 0.7),)
# Warming, trapped air or clogging, from the first row to the last.
DRIFT: Prior = ((0.02, 0.1),)
# Two instruments for one quantity are seldom calibrated against each other.
STEP: Prior = ((0.15, 0.1),)
# Specimens that were put in one table by mistake may differ by any factor.
POOLED: Prior = ((0.01, 0.1), (0.01, 1.0))

# A term whose sign theory gives, as viscosity only makes K fall with Re, has this mean and deviation, in widths.
OF_KNOWN_SIGN = 0.8, 0.6

# One row in a hundred is misread or mistyped, by about twice its value. A larger miss is its own width.
SLIP_CHANCE = 0.01
SLIP_WIDTH = 2.0
# A specimen rests on many readings and sizes, so it goes wrong more often than a row does, and by less.
SPECIMEN_SLIP_CHANCE = 0.05
SPECIMEN_SLIP_WIDTH = 0.5
# Of slips, these shares are each of a simple kind. The rest are misreadings, as often by a tenth as by ten times.
WRONG_SIGN, POINT_BY_ONE_PLACE, POINT_BY_MORE_PLACES, TWO_DIGITS_SWAPPED = 0.05, 0.1, 0.025, 0.05
MISREAD = 0.55
# A stated random error is probably right. One that is not stated is probably there.
STATED_NOISE_CHANCE = 0.85
# Where stated errors are too small, it is by one of these factors, or by an error that was not thought of.
UNDERSTATED_BY = (1.6, 2.5, 4.0, 8.0)

# A departure is reported from this probability: it is then clearly likelier than not.
LIKELY = 0.6
# A law gains a term from this probability. Below it the simpler law stands, and its interval holds the doubt.
NEEDS_TERM = 0.8
# A slip's cause is named from this probability, since a wrong one sends the user to alter a sound digit.
SINGLED_OUT = 0.9
# Leaving out a row or refusing a law costs more if it is wrong, so those wait for this probability.
BEYOND_DOUBT = 0.95
# The farthest rivals, up to this probability in all, lie beyond what a 95 % interval has to reach.
OUT_OF_REACH = 0.05
