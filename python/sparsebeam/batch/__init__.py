"""Long jobs: a recording beamformed in segments, on several cores or on a cluster."""
