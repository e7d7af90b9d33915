"""Each monitor reads a snapshot and may give an alert. None changes what the vehicle does."""
