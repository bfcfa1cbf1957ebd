"""The thresholds of the cross-checks. None has been tried on a plant.

Those marked tuned were set on the benchmark's seeds below 100. The others are physical, or assumed.
"""

from twin.durations import DAY, HOUR, MINUTE

# The oxygen balance
OXYGEN_IN_AIR = 299.0  # g/Nm³
MIN_OXYGEN_PER_AMMONIUM = 3.2  # g/gN: oxidation to nitrite alone, less what the bacteria take up
MAX_INFLUENT_OXYGEN = 10.0  # mg/L: saturation
MAX_TRANSFER = 0.6  # assumed: share of the air's oxygen. A biofilter takes up 0.1 to 0.25.
MIN_AIR_PER_WATER, MAX_AIR_PER_WATER = 0.2, 25.0  # assumed: Nm³/m³. Seine Aval runs at 2.6.
MIN_REMOVAL = 4.0  # assumed: mgN/L, for a filter to be nitrifying beyond what its probes may be off by
MIN_AMMONIUM_LEFT = 1.5  # assumed: mgN/L, which a filter with far too much air would not leave
AERATED = 2.0  # assumed: mg/L of oxygen, which a nitrifying bed with no air cannot keep
MAX_FED_OXYGEN = 7.5  # assumed: mg/L, above which a bed is too near saturation to feel its load or air

# What a true change of flow or air does to the probes
STEPS = {"airflow": 1.8, "flow": 2.0}  # tuned: factors between two readings that the probes must feel
BEYOND_RANGE = 1.15  # tuned: factor beyond the week's lowest or highest reading
FELT_OXYGEN, FELT_GAS, FELT_AMMONIUM = 0.5, 1.15, 1.0  # tuned: mg/L, a factor, and mgN/L
STOPPED = 0.1  # assumed: of its usual reading, below which a flow has stopped
STOP_OVER_STEP = 3.0  # tuned: a stop is felt so many times as much
FELT_TIME = 2 * HOUR  # assumed: in which probes that have begun to feel a stop must show all of it
MAX_STEP_GAP = 1.5 * HOUR  # assumed: between two readings, for a change to be a step
MAX_STEP_TIME = 7 * DAY  # assumed: after which a possible level is believed, as a meter may have been put right
MIN_RANGE_TIME = 2 * HOUR  # assumed: of readings, before a level can be called new
PULSING_TIME = 1.5 * DAY  # assumed: after a short stop, for which others are expected
RECOVERY_TIME = 30 * MINUTE  # assumed: that a bed, or the model's, takes to get over a stop

# Naming
NAMING_TIME = 45 * MINUTE  # assumed: longer than water stays in a bed
AMBIENT_NAMING_TIME = 30 * MINUTE  # assumed: longer than a hood takes to fill

# The analyser
MIN_GAS_SHARE = 0.02  # assumed: of its week's mean, below which it is not reading the off-gas
COLLAPSE = 0.3  # assumed: no bed's off-gas falls to this share of itself between two readings
SOME_GAS = 3.0  # noise floors, above which a bed is still making N2O
PLAIN_GAS = 10.0  # noise floors, above which a reading is plainly not the room's air
RAIL_JUMP = 1.25  # tuned: factor between two readings, after which a still one is suspected at once
RAIL = 0.99  # of the configured highest reading

# A reading that has lost its noise. Evidence is the logarithm of the odds for that.
QUIET = 0.25  # assumed: of its usual scatter, that a clipped reading keeps
PLATEAU = 0.04  # assumed: relative half-width of a clipped level
NAMING_EVIDENCE = 14.0  # assumed: a sound sensor gets there once in a million readings
KNOWN_RAIL_EVIDENCE = 8.0  # assumed: is enough after a jump, or at a level where it has clipped before
MAX_REPEATS = 0.2  # assumed: share of equal readings, above which a sensor is too coarse to judge so

# Rows of zeros
MIN_ZEROS = 3  # assumed: signals of one source, all exactly zero at once
MAX_ZEROS_GAP = 20 * MINUTE  # assumed: between two such rows of one run

# The analyser's drift, as half of a 90% band
DRIFT_RATE = 0.02 / (7 * DAY)  # assumed: 2% of the reading in a week
MAX_DRIFT = 0.25  # assumed
