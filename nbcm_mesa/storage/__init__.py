"""What is kept on disk: saved runs, run records and sweep folders, and the tables beside them."""
