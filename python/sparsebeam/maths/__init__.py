"""Arrays in, arrays out: geometry, estimation and simulation. Needs no GNU Radio."""
