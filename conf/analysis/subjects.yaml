# How the subjects differ. It has no settings of its own.
name: subjects
