"""From a column of times or counts to slots."""
