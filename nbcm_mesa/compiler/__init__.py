"""Turns Python functions into machine code that does exactly what they do, or gives up.

`docs/compiler.md` explains how. It knows no rule of the model.
"""
