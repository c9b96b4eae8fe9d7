"""The run directory: writing, reading, auditing and reporting it."""
