"""The users of open spectrum."""
