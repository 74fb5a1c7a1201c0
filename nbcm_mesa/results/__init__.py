"""A run as its user takes it away: the summary, the picture and the files."""
