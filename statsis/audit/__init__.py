"""Looking back: the story of a decision, and verification."""
