"""What must hold between the tables before the clearance is planned."""
