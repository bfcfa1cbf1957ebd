"""The estimator's constants. Those of each factor, probe and predictor stand in the tables of unknowns.py.

Each is *published*, with its source; *assumed*, by judgement; or *tuned*. All tuning was on simulated plants: seeds
below 100 of benchmarks/plants and of twin.analysis.plants, and the synthetic plant of tests/data. Times are in seconds.
"""

from twin.durations import DAY, HOUR, MINUTE

# The ensemble
SPIN_UP_DAYS = 300  # assumed: long enough to grow a biofilm
IDLE_TIME = HOUR  # assumed: for which a filter that starts with no water or air has been so
COMMON_NOISE = 0.7  # assumed: correlation between filters of what changes unseen; they share an influent and a season
NOISE_DIMENSIONS = 6  # tuned: dimensions of the ensemble that are left to the process noise
MAX_FACTOR = 3.5  # assumed: prior standard deviations that a learnt factor may move
BETWEEN_FILTERS = 0.15  # assumed: how far one filter's parameters are from the next one's, in prior standard deviations
MIN_PRIOR_KEPT = 0.3  # assumed: share of the usual prior added to a calibrated one, since plants change afterwards
SLOW_INPUT_TIME = HOUR  # assumed: an input's error that lasts longer is learnt from the effluent
POOLING_TIME = 6 * HOUR  # assumed: in which a filter with no ammonium probe of its own is drawn to its peers
MIN_EVIDENCE = 30.0  # assumed: seconds of remembered readings with which a filter stands on its own
EVIDENCE_TIME = 5 * DAY  # assumed: over which they fade, so that a week of readings serves for about 50 days

# The Kalman update of the ensemble
INDEPENDENT_INTERVAL = 5 * MINUTE  # assumed: readings closer together than this share their errors
MAX_READING_AGE = 15 * MINUTE  # assumed: an older reading says little of the present state
NOISE_MARGIN = 1.15  # tuned: on a probe's noise, for what the model cannot represent
MIN_VARIANCE_RATIO = 3.0  # tuned: least variance of a reading, over that of its prediction
OUTLIER = 3.0  # assumed: standard deviations beyond which a reading counts for less and less
MAX_STATE_STEP = 0.5  # tuned: of a logarithm of the state, in one update
RECENT_READINGS = 12  # tuned: over which innovations are averaged
GAIN_READINGS = 300  # tuned: over which the gain on the process noise adapts
MAX_NOISE_GAIN = 12.0  # tuned: times the usual process noise
MISFIT_READINGS = 600  # assumed: over which the model's passing errors are measured
MISFIT_INFLATION = 12.0  # assumed: readings for which such an error lasts, and so its weight beside noise
LOST_INNOVATION = 4.0  # tuned: mean absolute innovation at which the ensemble has lost track
INFLATION = 0.5  # tuned: share of the prior spread that is then given back

PACE_PER_MISFIT = 1.5  # tuned: a day's change of the oxygen bias, over the model's passing error
USUAL_DEFICIT = 0.5  # assumed: mgN/L that the nitrogen balance loses by its own scatter

# The learnt correction
USUAL_TIME = DAY  # assumed: over which a filter's usual inputs are averaged
MAX_CALM_DISTURBANCE = 0.1  # assumed: the share of that disturbance that is left once a filter has got over it
BACKWASH_KNOTS = (0, 15, 30, 45, 60, 90, 150)  # assumed: minutes from a backwash's start, with a term at each
BACKWASH_SD = 0.2  # tuned: prior standard deviation of those terms
BACKWASH_RESET_TIME = 15 * MINUTE  # assumed: of backwashing, which takes the bed's age back by a factor of e
MAX_BED_AGE = 2 * DAY  # assumed
REFERENCE_INTERVAL = 3 * HOUR  # assumed: between steps of the uncorrected model
SEASON_TIME = 120 * DAY  # assumed: over which a measured plant follows the uncorrected model's yield
ROW_TIME = 15 * MINUTE  # tuned: readings are averaged over this before they are learnt from
ROW_SD = 0.05  # tuned: of a row's logarithm, for what no predictor explains
DISTURBANCE_SD = 0.15  # tuned: the same, added in a backwash or a stop
SETTLING_SD, SETTLING_TIME = 0.1, 5 * HOUR  # tuned: change of level in a row while the water is first fitted
HUBER = 1.5  # tuned: standard deviations beyond which a row counts for less
MAX_CURVED = 1.5  # assumed: logarithm of air, load or ammonium beyond which the curvature is not followed
EXCURSION = 0.1  # tuned: a passing level beyond this is more than the usual wander
EPISODE_SD_GAIN, MAX_EPISODE_SD = 2.0, 0.5  # tuned: what such an excess, if upward, adds to the passing level's sd
EXCURSION_TIME = 20 * DAY  # tuned: in which the seasonal level may change by such an excess
LASTING_SHARE = 0.6  # tuned: standard deviation of a level that has faded unseen, over its size
LEVEL_JUMP = 1.0  # tuned: a passing level beyond this is taken for a lasting change
LEVEL_STEP, LEVEL_STEP_SDS = 0.4, 4.5  # assumed: a row this far off, and by so many standard deviations, is a step
CALIBRATED_LEVEL_SD = 0.25  # assumed: in place of the lasting level's, where N2O was calibrated on this plant
FIRST_READING_SD = 3.0  # assumed: added to that level once N2O is read, so that no filter is drawn back to the model
FILTER_SD, FILTER_TIME = 0.25, 1000 * DAY  # assumed: how the logarithm of one filter's N2O departs from the plant's
AIR_ELASTICITY = 0.4  # assumed: of the emission, which turns an uncertain airflow into an uncertain emission
# Tuned: standard deviation of the effect of air, as an elasticity, that no regression on air that follows the load can
# remove; and the scatter of the logarithm of air about the load that halves it.
AIR_EFFECT_SD, TELLING_AIR_SCATTER = 0.55, 0.085
UNLIKE = 0.3  # assumed: difference in the logarithm of load or air from the measured filters that is warned of

# The self-check
HOLD_BACK_TIME = 1.5 * DAY  # assumed: the blind prediction knows nothing newer than this, or than twice this
SCORE_TIME = 14 * DAY  # assumed: over which the scores fade
PRIOR_SCORE_TIME = 0.75 * DAY  # tuned: of scores, that weigh as much as the correction's own variance
BAND_MARGIN = 1.4  # tuned: on the scored error, since a week without an analyser is longer than the check's days
MIN_BAND_SCALE = 0.5  # tuned: the least factor that the check puts on a band
MAX_SCORED_SDS = 2.5  # tuned: claimed standard deviations beyond which an error widens the band no further
RIDGE_PENALTY = 0.05  # assumed: on the squared slopes of the plain regression, in rows

# The residual filter, whose unit is a probe's noise
RESIDUAL_STEPS = (0.003, 0.03, 0.3, 3.0, 30.0, 300.0)  # assumed: variances of a residual's change in five minutes
RESIDUAL_READINGS = 100  # assumed: over which their frequencies adapt
RESIDUAL_GAP = 30 * MINUTE  # assumed: after which a reading is taken as it is
RESIDUAL_TIME = HOUR  # assumed: in which a residual fades
NITRITE_TIME = 3 * DAY  # assumed: the same for nitrite, which is mostly sampled
NOISE_READINGS = 400  # assumed: over which a probe's true noise is measured
NITRITE_SD = 0.4  # assumed: of the logarithm of nitrite that no one measures

# Pathways. The site preferences, in ‰, are published: Fiat (2019), section II.1.1.3.
SITE_PREFERENCES = {"pathway_nn": (28.4, 36.6), "pathway_nd": (-10.7, 0.1), "pathway_hd": (-5.1, -0.5)}
SINK_ENRICHMENT = (3.0, 8.0)  # assumed: ‰ by which reduction raises the site preference of what it leaves
SAMPLE_SD = 2.0  # assumed: ‰ by which one sample differs from the plant's mean, besides the laboratory's noise
SAMPLE_TIME = 90 * DAY  # assumed: over which a sample loses its say
MAX_SAMPLES = 52  # assumed
MAX_MODEL_ODDS = 2.5  # assumed: log-odds beyond which the model is not believed
MODEL_SHARE_WEIGHT = 0.5  # assumed: of the model's own log-odds in each share, as its split was never measured
# Assumed: prior mean and standard deviation of the rest of the log-odds of NN against ND, of HD against both, and of
# the sink against the net.
SHARE_PRIORS = ((0.0, 1.7), (-1.1, 1.2), (-0.7, 1.2))
