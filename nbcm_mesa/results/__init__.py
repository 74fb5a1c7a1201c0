"""A run as its user takes it away: the summary, the picture, the files and the record."""
