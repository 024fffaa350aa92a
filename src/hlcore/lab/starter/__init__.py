"""`hlcore init`: guesses at a first study file for a table. A study does not depend on them."""
