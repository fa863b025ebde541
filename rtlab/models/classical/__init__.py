"""Models that scikit-learn fits, kept and run as plain arrays.

A saved model therefore needs no pickle. scikit-learn is imported inside the functions that fit,
since predicting does not need it.
"""
