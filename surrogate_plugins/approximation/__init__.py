"""Methods that say who is evaluated and who is predicted."""
