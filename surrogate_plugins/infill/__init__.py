"""Methods that say where to evaluate next."""
