"""Readers for users' files, however they were saved."""
