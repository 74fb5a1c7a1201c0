"""The model's state in arrays, and the compiled code that advances it. Knows nothing of Mesa."""
