"""From options to a plan, through the kernel, to a result."""
