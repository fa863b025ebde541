# The papers' steps, which are not causal: see docs/papers.md. They have no settings.
name: paper
