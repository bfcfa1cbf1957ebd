"""How the net N2O divides among pathways. Off-gas fixes only the net, so the split is assumed until isotopes inform it.

Three log-odds say it: NN against ND, HD against both, and the sink against the net. Each is partly the model's, which
carries its changes through the day, plus an unknown that samples of the site preference narrow.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.estimation.noise import normal_quantiles
from twin.model.compiled import inlined
from twin.model.components import Number
from twin.model.kinetics import PATHWAYS

# Pathways. The site preferences, in ‰, are published: Fiat (2019), section II.1.1.3.
SITE_PREFERENCES = {"pathway_nn": (28.4, 36.6), "pathway_nd": (-10.7, 0.1), "pathway_hd": (-5.1, -0.5)}
SINK_ENRICHMENT = (3.0, 8.0)  # assumed: ‰ by which reduction raises the site preference of what it leaves
SAMPLE_SD = 2.0  # assumed: ‰ by which one sample differs from the plant's mean, besides the laboratory's noise
SAMPLE_FREEDOM = 8  # assumed: of Student's t for a sample's error, so that one bad bottle cannot decide the split
SAMPLE_TIME = 90 * DAY  # assumed: over which a sample loses its say
MAX_SAMPLES = 52  # assumed: a year of weekly ones, by when the first has no say
MAX_MODEL_ODDS = 2.5  # assumed: log-odds beyond which the model is not believed
MODEL_SHARE_WEIGHT = 0.5  # assumed: of the model's own log-odds in each share, as its split was never measured
# Assumed: prior mean and standard deviation of the rest of the log-odds of NN against ND, of HD against both, and of
# the sink against the net.
SHARE_PRIORS = ((0.0, 1.7), (-1.1, 1.2), (-0.7, 1.2))

SAMPLE = ("time", "site_preference", "sd", "model_nn", "model_hd", "model_sink")  # the last three are log-odds
PARTICLES = 4096  # possible splits that the samples weigh; enough for a band to be steady
_MEANS, _SDS = np.array(SHARE_PRIORS).T
_TINY = 1e-30


class Split(NamedTuple):
    log_odds: Array  # (3, members): the unknown part
    learnt: float  # the share of the prior variance of NN against ND that the samples have removed
    samples: int


def model_log_odds(rates: Mapping[str, Array]) -> Array:
    return np.array(model_odds(*(rates[name] for name in PATHWAYS)))


def attributed(rates: Mapping[str, Array], production: Array, log_odds: Array) -> dict[str, Array]:
    """The pathways whose net is `production`. `rates` are the model's; `log_odds` a Split's, shaped to broadcast."""
    return dict(zip(PATHWAYS, divided(production, model_log_odds(rates), log_odds), strict=True))


@inlined
def model_odds(nn: Number, nd: Number, hd: Number, sink: Number) -> tuple[Number, Number, Number]:
    """The three log-odds of the model's pathways."""
    nn, nd, hd, sink = nn + _TINY, nd + _TINY, hd + _TINY, sink + _TINY
    return _believed(nn / nd), _believed(hd / (nn + nd)), _believed(sink / np.maximum(nn + nd + hd - sink, _TINY))


@inlined
def divided(production: Number, model: Number, unknown: Number) -> tuple[Number, Number, Number, Number]:
    """Each of PATHWAYS, from the three log-odds of the `model` and the three of the `unknown` part."""
    net = np.maximum(production, 0.0)
    gross = net * (1 + np.exp(MODEL_SHARE_WEIGHT * model[2] + unknown[2]))
    nitrifiers = gross / (1 + np.exp(MODEL_SHARE_WEIGHT * model[1] + unknown[1]))
    from_nd = nitrifiers / (1 + np.exp(MODEL_SHARE_WEIGHT * model[0] + unknown[0]))
    return nitrifiers - from_nd, from_nd, gross - nitrifiers, gross - net


@inlined
def _believed(odds: Number) -> Number:
    return np.minimum(np.maximum(np.log(odds), -MAX_MODEL_ODDS), MAX_MODEL_ODDS)


def split(samples: Array, members: int, time: float) -> Split:
    """Weigh a fixed sample of the prior by (samples, SAMPLE), and draw the members evenly from what is left."""
    log_odds, signatures, enrichment, closed = _particles()
    log_weights = np.zeros(PARTICLES)
    for sampled, value, sd, *model in samples.tolist():
        nn, hd, sink = _share(log_odds + MODEL_SHARE_WEIGHT * np.array(model)[:, None])
        made = (1 - hd) * (nn * signatures[0] + (1 - nn) * signatures[1]) + hd * signatures[2]
        # A biofilm lies between a stirred vessel and a closed one, in which the rise follows Rayleigh's law.
        expected = made + enrichment * ((1 - closed) * sink - closed * np.log1p(-sink))
        misfit = (value - expected) / np.hypot(sd, SAMPLE_SD)
        log_likelihood = -(SAMPLE_FREEDOM + 1) / 2 * np.log1p(misfit**2 / SAMPLE_FREEDOM)
        log_weights += np.exp((sampled - time) / SAMPLE_TIME) * log_likelihood
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    picks = np.searchsorted(np.cumsum(weights), (np.arange(members) + 0.5) / members).clip(max=PARTICLES - 1)
    variance = weights @ (log_odds[0] - weights @ log_odds[0]) ** 2
    order = np.random.default_rng(0).permutation(members)  # or the split would go with the members' other draws
    learnt = max(1 - float(variance / log_odds[0].var()), 0.0) if len(samples) else 0.0
    return Split(log_odds.take(picks[order], axis=1), learnt, len(samples))


@cache
def _particles() -> tuple[Array, Array, Array, Array]:
    """A Kronecker sequence, which fills the prior more evenly than chance, in order of NN's share."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17])[:, None]
    counts = np.arange(PARTICLES) + 0.5
    uniform = np.vstack([counts / PARTICLES, (counts * steps) % 1])
    log_odds = _MEANS[:, None] + _SDS[:, None] * normal_quantiles(uniform[:3])
    nn, hd, _ = _share(log_odds)
    order = np.argsort(nn * (1 - hd))
    uniform = uniform[:, order]
    low, high = np.array([*SITE_PREFERENCES.values(), SINK_ENRICHMENT]).T[..., None]
    spans = low + (high - low) * uniform[3:7]
    return log_odds[:, order], spans[:3], spans[3], uniform[7]


def _share(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-log_odds))
