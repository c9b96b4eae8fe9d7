"""The merit award: licensees are scored, and given packets of spectrum for a term."""
