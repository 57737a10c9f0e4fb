"""From bytes to a clean table: encodings, layouts, numbers, dates and times."""
