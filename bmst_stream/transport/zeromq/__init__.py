"""ZeroMQ sockets, as a stage's ends and as blocks."""
