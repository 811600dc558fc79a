"""The channel, the outer bound, its zones and the linear program."""
