"""Tables, pictures and the command line."""
