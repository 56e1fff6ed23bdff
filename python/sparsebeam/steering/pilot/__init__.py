"""The wanted signal is the one that sends a known sequence.

`scan` proposes where it may be, `match` tests those places, and `detector` runs both along a
stream. `signature` measures the sender from one match, and `separate` takes it out of a window.
"""
