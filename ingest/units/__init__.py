"""How each unit is doing: its heartbeats, its problems, and who is told of them."""
