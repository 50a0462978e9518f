"""From decisions to what is true, and to whom that is news. Pure functions, with the types that they return."""
