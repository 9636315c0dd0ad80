"""Teaches the counter its site from what people say was a fish."""
