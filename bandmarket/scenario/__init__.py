"""What a run is told: its schema, its geography and the bundled examples."""
