"""What each report says, and the tables and pictures that show it."""
