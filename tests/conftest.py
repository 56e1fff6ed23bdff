"""Settings shared by every test."""

import os

from hypothesis import HealthCheck, settings

# Tests open no window on the developer's screen.
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["MPLBACKEND"] = "Agg"

# Property tests draw the same examples on every run, and a busy machine cannot fail them.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
