"""The round, the ledger, and a clearing house for each market."""
