"""L receivers behind an antenna switch: sounding, holding, and telling the switch when to act."""
