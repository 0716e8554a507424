"""The parts of reading a historian export: its layout, time stamps, clock, values and quality."""
