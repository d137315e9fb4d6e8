"""What a study knows: its log of runs, the estimates made from them, and its result."""
