"""The moments, probabilities and draws of a family, derived from whichever parts its author declared."""
