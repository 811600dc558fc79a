"""What a policy is, which moves are sound, and how two policies differ."""
