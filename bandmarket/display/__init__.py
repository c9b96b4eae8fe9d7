"""Results as a notebook or a prompt shows them: short tables, data frames, charts and reports."""
