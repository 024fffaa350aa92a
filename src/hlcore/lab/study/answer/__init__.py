"""A study's one answer: the laws of pipes and fittings, and the choice among them."""
