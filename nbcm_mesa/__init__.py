"""Bounded-confidence opinion models with neighborhood effects."""
