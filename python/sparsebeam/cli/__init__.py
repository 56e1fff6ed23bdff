"""The sparsebeam command: one module for each sub-command."""
