"""The optimiser's constants. Each is marked assumed, or tuned and on what. None is published, or checked on a plant.

The defaults of a request, which a user can change, are in goals.py, laws.py and trials/request.py.
"""

# What advice may do, and when it is worth giving
MIN_SAVING = 0.005  # assumed. Of the baseline's cost: less is not worth an operator's time, however sure
SMALL_SAVING = 0.02  # assumed. Likewise: less is not worth a trial, and a trial that rules out more has found none
MIN_OWN_GAIN = 0.02  # assumed. Of a filter's cost, for which it gets a setpoint or a flow of its own
MIN_TRIAL_SLOPE = 0.1  # assumed. Saving over change of air, that must be possible for a trial to be offered
MAX_FLOW_IMBALANCE = 0.25  # assumed. Filters of one design are alike if their flows are this near to their median
BEYOND_USUAL = 1.15  # assumed. On the air of the plant's own law, each way, that a move for a saving may reach
BEYOND_TRIAL = 1.4  # tuned on simulated plants. Likewise, on the air of a trial's arms
BEYOND_ARMS = 0.25  # assumed. Likewise for a feedback's setpoint, as a share of the span of its logarithm in the trial
STRAY_SDS = (3.0, 5.0)  # tuned on simulated plants. Times its hourly scatter, that air strays often, and at the most
MIN_DEPARTURE = 0.05  # assumed. Of the air, from the plant's own law, that is taken back
MAX_AIRFLOW_RATIO = 20  # assumed. The most air that is tried, over the least
LEARNT_SHARE = 0.6  # assumed. Of the first doubt about the effect of air: with less left, the plant's data have spoken
RECOVERY_HOURS = 24  # assumed. For which a filter is charged its losses once it is back from standby

# What hours of readings cannot show of the slope of log N2O on log air. Where oxygen limits nitrification, a lasting
# change of air changes the biofilm. So each is a floor, and a share of the slope of the logarithm of ammonium removed.
WEEK_SD = (0.04, 0.3)  # tuned on simulated plants. Between the slope over two blocks of a trial, and that over a week
LASTING_SD = (0.0, 0.4)  # tuned likewise. Between that, and the slope of a setpoint that stays
BEND_SD = (0.1, 1.5)  # tuned likewise. Of the term in the square of the change in log air
SHORT_HOURS = 12  # assumed. Within which the biofilm does not adapt
MAX_FADING = 0.5  # tuned likewise. The share that fades, of a fall in the yield with air, where oxygen is short
SHORT_OF_OXYGEN = (0.12, 0.28)  # tuned likewise. Slopes of the removal, over which that share rises from nothing
FADING_SD = 0.6  # assumed. Of the slope that fades, as a share of it: on some plants none does
FADING_BEND = 2.0  # tuned on simulated plants. The mean of the term in the square, over the slope that fades
MAX_SLOPE = 3.0  # assumed. A member's slope in one hour is beyond this only where its N2O is all but nothing
CONFOUNDING_SD = 0.2  # assumed. Of a slope that is learnt from air that was not random, when it is weighed with a trial

# Limits
RESPONSE_HOURS = 0.5  # assumed. The water now in the filter leaves whatever the air does, so limits count from then on
BACKOFF = 0.002  # assumed. Of a limit: the aim is this far inside it, so that a small miss still keeps it
BINDING_SHARE = 0.97  # assumed. Of a limit, from which it is reported as binding
VIOLATION_PENALTY = 1e4  # assumed. Times the baseline's cost, for each unit by which a limit or a bound is passed
LEAP_PENALTY = 10.0  # assumed. Likewise, for each unit of the logarithm of air beyond what has been tried
LOG_OFFSET = 0.05  # assumed. mgN/L added to a concentration, to keep its logarithm finite

# The search
FILTER_NODES, PLANT_NODES = 9, 5  # assumed. Constant setpoints at which the whole ensemble is run
GRID = 401  # assumed. Setpoints tried on the splines through those runs, before they are rounded
MAX_CORRECTIONS = 4  # assumed. Full runs of a proposal, each of which corrects the splines
SAME_SETPOINT = 0.01  # assumed. A proposal this near to one that keeps the limits is not run
OWN_SETPOINTS = (0.8, 0.9, 1.0, 1.1, 1.25)  # assumed. What a freed filter may get, times the common setpoint
OWN_FLOW_STEP = 0.15  # assumed. Of the mean flow, that a freed filter may gain or lose

# Rollouts
SOLVER_TOLERANCE = 0.3  # tuned on our own model: means stay within 0.5% of the default's, at a quarter of the cost
FINE_HOURS = 168  # assumed. Horizons up to this have a row each quarter of an hour, and longer ones a row an hour
MIN_ROWS = 12  # assumed

# Control laws
GAINS = {"nh4_out": 0.04, "do_out": 0.15}  # assumed. Share of the air for each mg/L of error
MAX_FEEDBACK_ERROR = 10.0  # assumed. mgN/L that the feedback answers
STEADY_GAIN = 0.3  # assumed. On the logarithm of ammonium, which answers that of the air about twofold
STEADY_ROUNDS = 40  # assumed. In which a law answers the effluent, on the way to a steady state

# Trials
BLOCK_SD = 0.05  # tuned on simulated plants. Of the logarithm of a block's N2O, once the load is allowed for
FEEDBACK_NOISE = 1.6  # tuned on simulated plants. Times that, where the air follows a switch late and in part
CARRY_OVER_INFLATION = 2.3  # of the variance, at most, from also fitting the block before. It follows from the design
CARRY_OVER_SD = 0.1  # tuned on simulated plants. Of the slope of log N2O on the log air of the block before
PLANNED_REMOVAL_SLOPE = 0.15  # assumed. For WEEK_SD, while a trial is only planned
POWER = 0.8  # assumed. With which a trial is to find the effect that is asked for
MIN_TRIAL_DAYS = 4  # assumed
MIN_CONTRAST = 0.08  # assumed. Between the logarithms of the two arms' air
WASHOUT_SHARE = 1 / 3  # assumed. Of each block, that is left out while the filter settles
AFTER_BACKWASH_HOURS = 0.75  # assumed. Likewise left out
MIN_BLOCKS = 20  # assumed. That are needed for an effect
MIN_FOLLOWED = 0.75  # assumed. Of the planned switches, that must show in the air
FINDING_DRIFT = 0.3  # assumed. Of a trial's slope, by the end of TRIAL_MEMORY_DAYS
TRIAL_MEMORY_DAYS = 180  # assumed. For which advice is said to rest on a trial
