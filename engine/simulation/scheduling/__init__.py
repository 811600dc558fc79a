"""All that decides what a lane weighs and which row is sent. It gives the host arrays."""
