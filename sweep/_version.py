"""The release number, in a file of its own so that reading it imports nothing."""

__version__ = "0.2.0"
# This release can finish a run that any of these began.
EARLIER_RELEASES = ("0.1.0",)
