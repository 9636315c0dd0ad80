"""Reads the sheets of the `estimate` methods into their estimators' inputs."""
