"""Models that scikit-learn fits, kept and run as plain arrays."""
