"""What several moves share."""
