"""Small things that every layer shares: errors, money, random streams, validation."""
