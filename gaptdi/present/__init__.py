"""What people read: the tables for a terminal, the figures, and the report."""
