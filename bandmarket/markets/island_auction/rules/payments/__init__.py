"""Who pays what, once the winners are known."""
