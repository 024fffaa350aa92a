"""A study's one answer: the law that its rows support, with an interval that holds any excess scatter."""
