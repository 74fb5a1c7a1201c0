"""Guesses."""
