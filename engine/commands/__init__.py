"""What stands on top: the command line's parts, and calls that both study and report."""
