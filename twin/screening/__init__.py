"""A filter's inputs from readings, sharing and defaults; sensor screening; liveness."""
