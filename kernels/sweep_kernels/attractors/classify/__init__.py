"""The tests that label an orbit after a round: `cheap`, `solving`, `spectra` and `giving_up`, in that order.

Each is compiled only when some orbit reaches it. Each takes the orbits in the order of their starts, so an answer
depends on its own parameter point alone.
"""
