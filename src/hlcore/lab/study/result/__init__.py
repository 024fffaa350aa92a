"""What a user holds, saved and loaded."""
