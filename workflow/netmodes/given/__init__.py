"""What a user hands to a function, made into the arrays that it works on, or refused."""
