"""The reliability of one network. Nothing here reads a network from a file or opens a socket."""
