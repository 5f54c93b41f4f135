"""What the slopes at a solution say, and how far they hold."""
