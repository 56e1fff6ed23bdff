"""The Pilot Beamformer's stream logic: its windows begin at each packet."""
