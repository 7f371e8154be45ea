"""What orbits settle on. `find` is the way in, `classify` the order of the tests, and `evidence` the tests."""
