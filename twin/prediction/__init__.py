"""The hours ahead: the inputs that are expected, and the one rollout of an ensemble through them."""
