"""A distributed multi-agent market for radio spectrum."""
