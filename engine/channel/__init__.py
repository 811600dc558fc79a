"""The links and the traffic: situations, δ, and what was measured."""
