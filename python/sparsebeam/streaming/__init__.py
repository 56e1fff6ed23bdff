"""What the blocks do to streams, without GNU Radio: windows, planning and timing."""
