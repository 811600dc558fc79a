"""From a policy to arrays, through the kernel, to a result."""
