"""Supply chains, each handed to the narrowest solver that takes exactly the same problem."""
