"""Messages and raw samples over pipes, files and ZeroMQ."""
