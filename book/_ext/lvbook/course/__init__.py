"""What a course needs, from the chapters: notebooks, assignments and slides."""
