"""What is decided, and what it costs."""
