"""Driving the kernel: its arrays, its random inputs and its threads."""
