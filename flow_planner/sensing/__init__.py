"""Where the vehicle is now, and whether its poses can be believed."""
