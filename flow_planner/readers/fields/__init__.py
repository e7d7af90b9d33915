"""Readers of the data that open and close water: heights of tide, and the fields that limits are set on."""
