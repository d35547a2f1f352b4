"""The limits by which tables are judged. They are judgements, tried on real strategies, and no measurements."""

import math

TRADING_DAYS = 252.0

# Rows. Under FEW_ROWS a series shows no behaviour, and from ENOUGH_ROWS it can be measured by itself.
FEWEST_RETURNS, FEW_ROWS, FEWEST_DATES, ENOUGH_ROWS, MANY_ROWS = 3, 10, 12, 30, 50
# Shares of a series' periods. One with under FILLED_SHARE of the usual rows is sparse, or of a slower frequency.
SELDOM, OFTEN, FILLED_SHARE, USUALLY, ALWAYS_MOVES = 0.05, 0.3, 0.6, 0.7, 0.8
# Ratios of sizes: well apart, far apart, in other units, and the levels of unrelated things.
APART, FAR, OTHER_UNITS, OTHER_LEVEL = 3, 4, 30, 300
# How much is looked at. A table with more series than MOST_FIELDS holds many strategies, whatever they are called.
MOST_KEYS, MOST_PARTS, MOST_TEAMS, MOST_FIELDS, MOST_TITLES, MOST_NAMES = 12, 12, 20, 100, 200, 500

# Shapes. A header counts periods from this many columns, and long form repeats this share of its dates.
FEWEST_COUNTED, REPEATED_DATES = 10, 0.1
# The share of the usual length that the series told apart by a key must have, since any measurement also tells
# rows apart, into series of a row or two. Numbers that leave some rows alike are held to the higher share.
KEY_FILL, DOUBTFUL_KEY_FILL = 0.03, 0.25
# A parameter has no more values than the first, and none that is so many times rarer than another.
MOST_SETTINGS, UNEVEN_SETTINGS = 25, 10
# Unlike row labels, a curve goes each way in this share of its steps, and those are this small for its spread.
BOTH_WAYS, SMALL_STEP = 0.2, 0.6
# A row is a total to this relative error. Beside values under the second, -99.99 is a code.
TOTAL_ROUNDING, UNLIKE_A_CODE = 2e-3, 15

# Persistence, which is about the lag-one autocorrelation: from returns, which forget, to curves, which wander.
FORGETS, HOVERS, PERSISTS, JUMPS, MAY_WANDER, WANDERS = 0.25, 0.4, 0.5, 0.6, 0.65, 0.8
# How often a series comes back to its mean. A curve seldom does so more than 20 times, however long it is.
RETURNS_AT_TIMES, RETURNS_OFTEN = 10, 25
# A level has a mean above the first, and of so many standard deviations. A mean of PEGGED of them is a constant.
LEVEL_MEAN, LEVEL_SHARPE, PEGGED = 0.5, 3, 10
# A strategy's returns share one sign by luck in at most this share of tables, at a hit rate within these limits.
FALSE_ALARMS, HIT_RATES = 1e-3, (0.65, 0.95)
# Gains for each loss, of an economic series and of a rate. A position takes no more than FEW_VALUES.
MOSTLY_GAINS, SELDOM_LOSES, FEW_VALUES = 1.5, 5, 12

# Sizes. A return that is written as a fraction is usually under the first, seldom over the second, and hardly ever has
# a usual size over the third.
FRACTION, NO_RETURN, NO_FRACTION = 0.15, 0.2, 0.25
# Written in percent, a year's volatility is seldom under the first, or the usual return over the second.
LEAST_PERCENT_VOLATILITY, USUAL_PERCENT = 0.45, 6.0
# Fractions rarely show a higher annual volatility, and percentages rarely a lower one (0.8% a year).
LARGEST_VOLATILITY = 0.8
# A series is no return if it is so many times the size of those beside it.
BEYOND_FRACTIONS, BEYOND_PERCENT = 20, 200
# The largest value over the usual one: of weights, in a short table and in a long one, and of returns.
NO_TAILS, TAILS = (1.8, 2.1), 2.2
WEIGHT_SIZE, LARGEST_WEIGHT = 0.55, 3
# How near to 1 weights and gross returns come, and the share of its start that a curve's first step stays under.
NEAR_ONE, FIRST_STEP = 0.1, 0.25
# Bills have seldom paid more than the first for long. No annual rate as a fraction is as large as the second.
HIGH_RATE, NO_ANNUAL_FRACTION = 0.10, 0.3

# Doubts of a winner. A lead, in standard errors, that luck seldom gives over the best of the rest.
CLEAR_LEAD = 2.0
# It gains in this share of periods, and is so many times quieter than the rest: alone, or with a further sign.
STEADY_GAINS, QUIETER = 0.7, {False: 7, True: 3}

# Curves. A volume moves by this share of its level; any series by WILD_STEP, and WILDER times the others, is no price.
RESTLESS, WILD_STEP, WILDER = 0.15, 0.08, 6
# Two measures of one thing have steps that correlate by this much.
TRACKS = 0.9
# A high stays above its low but for this share of rows, by up to this factor, and within this many of its own moves.
CROSSINGS, WIDEST_SPAN, KEEPS_ITS_DISTANCE = 0.02, 1.5, 2.5
# An account that lags its returns by this share of their volatility has paid costs that they have not.
SHORTFALL = 1e-3
# One form of a column of flows is better than another if it leaves this many variances less unexplained. Flows that
# shift a mean by this share of its error change nothing.
DECISIVE, NEGLIGIBLE = 16.0, 0.05
# In usual moves: a deposit's least size, how far deposits of one sum differ, and how near its base a curve restarts.
DEPOSIT, SAME_JUMP, NEAR_BASE = 7, 2.5, 5
# The degrees of freedom of a curve's moves. The log odds from which a schedule of steps is one of restarts, and from
# which a single step may be one, or is.
MOVE_TAILS, SCHEDULED_RESTARTS, LONE_RESTART, SURE_RESTART = 5, 4.0, 6.0, 20.0
# Restarts matter if they shift the median curve's Sharpe ratio by this share of its standard error.
RESTART_SHIFT = 0.15

# Blends. What the members leave unexplained is rounding, under this share of the volatility, or of curves the second.
BLEND_ERROR, CURVE_ROUNDING = 0.03, 0.02
BLEND_PERIODS, BLEND_POOL, BLEND_SUSPECTS, BLEND_MEMBERS = 400, 150, 6, 40
LEAST_WEIGHT = 0.01

# Calendars. A break is over so many days and periods; dates are uneven if breaks take this share of the time.
CLOSURE_DAYS, CLOSURE_PERIODS, UNEVEN = 12.0, 3.5, 0.2
# Ratios of frequencies: rows to days within a day, a figure that is not the dates', a slower record, and a change.
INTRADAY_ROWS, OTHER_FREQUENCY, SLOWER_SPACING, CHANGED_SPACING = 1.5, 1.25, 1.8, 2.5
# The relative error in a calendar's spacing: of the median step, of one record's steps, and of a table's.
SAME_SPACING, NEAR_SPACING, LOOSE_SPACING = 0.1, 0.2, 0.3
# The share of rows on a day when markets close, and the least rows a year of weeks of five, six and seven days.
CLOSED, FIVE_DAYS, SIX_DAYS, SEVEN_DAYS = 0.01, 200, 240, 340

# Annualised Sharpe ratios on daily returns that are rare, and that are implausible by so many standard errors.
RARE_SHARPE, CEILING, CEILING_MARGIN = 8.0, 10.0, 2.5
# A rare one lies RARE_SCORE errors above zero. So many ceilings are absurd, and a column mostly over the last has none.
RARE_SCORE, ABSURD, NO_SHARPE = 6, 5, 20
# A typing error makes this share of a series' variance, on a date when no other is so many deviations out.
DOMINANT, SHARED_MOVE = 0.6, 3.0


def hovering(series: int) -> float:
    """Return how often a series must come back to its mean to be no curve. Among many, one does so by luck."""
    return 18 + 4 * math.log(series)
