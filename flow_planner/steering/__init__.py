"""Turning a solved policy into commands and forecasts."""
