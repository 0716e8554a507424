"""Running a sweep, and saying what it found."""
