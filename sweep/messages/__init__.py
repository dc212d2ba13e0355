"""What every layer tells the user with: the error for bad input, and numbers in words."""
