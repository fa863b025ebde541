"""Simulated experiments of many designs, with bare codes, and a judge of what is proposed."""
