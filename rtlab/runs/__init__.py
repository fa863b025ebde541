"""What each command does, from typed settings to a run folder and a tracked run."""
