"""Time and energy optimal navigation through currents and wind."""
