"""All that numba compiles, and the layout of its memory. Nothing here allocates."""
