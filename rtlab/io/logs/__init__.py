"""What an experiment program logged: a log's rows paired with stimuli, its RTs, and filters."""
