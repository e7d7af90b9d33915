"""Simulating vehicles in the scenario's true flow, as opposed to the solver's samples of it."""
