"""What the vehicle has been told to do, and the file in which that outlives a restart."""
