"""What a measured channel shows, and the link model that fits it."""
