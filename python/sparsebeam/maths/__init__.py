"""What every subject uses: geometry, MVDR, metrics and checks. Arrays in, arrays out."""
