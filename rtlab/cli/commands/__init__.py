"""A module a command, from typed settings to a run folder and a tracked run."""
