"""The random numbers of each step."""

import hashlib

import numpy as np


class Streams:
    """A step's draws follow from the seed and its time alone, so a checkpoint need not hold a generator."""

    def __init__(self, seed: int) -> None:
        self._seed, self._random = seed, np.random.default_rng(seed)
        self._state = dict(self._random.bit_generator.state)

    def at(self, time: float) -> np.random.Generator:
        """Valid until the next call. Setting a generator's state takes a tenth of the time of making one."""
        digest = hashlib.blake2b(b"%d %d" % (self._seed, round(time * 1000)), digest_size=16).digest()
        self._state["state"]["state"] = int.from_bytes(digest)
        self._random.bit_generator.state = self._state
        return self._random
