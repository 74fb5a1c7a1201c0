"""What can be measured, as functions of arrays and tables."""
