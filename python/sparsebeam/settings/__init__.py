"""What a user can set. Settings are immutable: threads share them by swapping a reference."""
