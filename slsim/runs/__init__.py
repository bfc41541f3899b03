"""What every run shares: its start, its identity, its loop and the rule for replacing a file."""
