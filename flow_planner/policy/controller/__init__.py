"""Turning a solved policy into commands and predictions, in compiled code."""
