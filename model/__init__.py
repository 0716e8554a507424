"""Physics and studies. Nothing here opens a file or a socket, or reads a clock."""
