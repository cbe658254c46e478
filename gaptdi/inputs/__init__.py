"""What a user names, opened once: scenarios, stored runs and files of gaps."""
