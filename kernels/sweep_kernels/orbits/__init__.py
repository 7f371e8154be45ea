"""What orbits settle on: integration proposes, a solve decides."""
