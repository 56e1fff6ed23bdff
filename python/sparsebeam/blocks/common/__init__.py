"""What the blocks share: their base classes, messages and tags."""
