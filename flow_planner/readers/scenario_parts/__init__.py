"""The sections of a scenario file that name data files, or positions on Earth."""
