"""The tests on which each label rests."""
