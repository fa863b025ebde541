"""One thin module a command; all that touches Hydra."""
