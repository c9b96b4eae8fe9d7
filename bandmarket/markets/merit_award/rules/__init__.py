"""Awards on merit (Ramli and others): AHP weights, then an integer programme per band type."""
