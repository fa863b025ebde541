"""Arguments, composing and launching: all that touches Hydra."""
