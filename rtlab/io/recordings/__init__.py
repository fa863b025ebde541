"""Files to signal, markers and channel positions; and the simulator."""
