"""What a scan's folder holds: the record of each point, in journals that survive a kill."""
