"""The source papers' tables and figures, run again."""
