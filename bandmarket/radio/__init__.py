"""Pure models of radio systems and their traffic."""
