"""The wanted signal is the one that sends a known sequence.

`scan` proposes where it may be, `fit` and `match` test those places, and
`detector` runs them along a stream. `channel` measures the sender from one match, and `separate`
takes it out of a window.
"""
