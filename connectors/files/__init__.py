"""Text files, tables and historian exports, as people and their programs really save them."""
