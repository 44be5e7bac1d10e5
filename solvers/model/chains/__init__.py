"""What a supply chain is turned into for solving, and how an answer is turned back."""
