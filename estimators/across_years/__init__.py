"""Methods that follow a brood from its eggs to its returning adults."""
