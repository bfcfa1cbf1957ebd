"""The thresholds of screening and of resolving inputs. Each sensor's own defaults are in twin/signals.py.

None is published, and none has been tried on a plant. Those marked tuned were set by hand on simulated plants: the
benchmark's seeds below 10 and tests/data/synthetic. The others are assumed.
"""

from twin.durations import DAY, HOUR

# Spikes and steps
SPIKE_SD = 5.0  # tuned
WILD_SD = 15.0  # tuned: a jump this large must last for three readings to be believed
STEP_CHANGE_SD = 4.0  # tuned: a larger change between two readings is not smoothed
UPSET_CHANGE = 0.15  # assumed: relative change of a flow between two readings that the probes will feel
UPSET_TIME = 600.0  # s, assumed: for which it explains their jumps
SWITCHED_FLOW = 0.5  # assumed: a flow that falls below this share of itself, or the reverse, was switched
MIN_UPSETTING_SHARE = 0.25  # assumed: of the filters behind a common sensor, whose upset it will feel
LIFTED_PROBE = 0.1  # assumed: of the last trusted influent ammonium, below which the probe is out of the water
MAX_CORRELATED_INTERVAL = 0.5 * HOUR  # assumed: readings further apart say little about each other

# Stuck sensors
MIN_STUCK_TIME = 0.75 * HOUR  # tuned
MIN_STUCK_READINGS = 6  # tuned
STUCK_PROBABILITY = 1e-6  # assumed: of a healthy sensor repeating itself so often
NEAR_LIMIT = 0.06  # assumed: of a flow's lowest or highest reading, where a pump or blower may rest

# Silence
INTERVALS_KEPT = 12  # assumed
MAX_IRREGULAR_SHARE = 0.08  # assumed: of the intervals of a sensor that is sent by a clock
MIN_HELD_INTERVALS = 6  # assumed
MIN_TIMEOUT = 0.25 * HOUR  # assumed
RESTING_TIMEOUT = 12 * HOUR  # assumed: a night
ON_CHANGE_TIMEOUT = 1.5 * DAY  # assumed
LABORATORY_TIMEOUT = 4.5 * DAY  # assumed: a long weekend
JUST_HEARD_TIME = HOUR  # assumed: for which a sensor is live on one reading, whatever its rhythm
LABORATORY_INTERVAL = 12 * HOUR  # assumed: readings further apart are samples

# Smoothing. (gain on the level, gain on the trend); the first is no smoothing at all.
SMOOTHER_GAINS = ((1.0, 0.0), (0.6, 0.0), (0.3, 0.0), (0.55, 0.2), (0.35, 0.06))  # tuned
SMOOTHER_WINDOW = 200  # readings over which the smoothers are compared, assumed
MIN_SMOOTHED_READINGS = 12  # assumed

# Operation
MIN_FLOW = 0.03  # assumed: of the typical flow or air, below which a probe sits in still water or ambient air
MIN_WORKING_SHARE = 0.1  # assumed: of an input's usual value, below which a starting filter is only pausing
STANDBY_TIMEOUT = 1800.0  # s, assumed: of flow after the last word of standby, which is then no longer believed
MAX_BACKWASH_TIME = 4 * HOUR  # assumed: a backwash signal that stays on for longer has lost its end
HOOD_FLUSH_TIME = 600.0  # s, assumed

# Uncertainty of an input
SPLIT_SD = 0.05  # assumed: of one filter's share of a common flow
TYPICAL_INPUT_INFLATION = 1.5  # assumed: on the variability, for a value from another plant
MIN_CORRELATION_TIME = 300.0  # s, assumed
