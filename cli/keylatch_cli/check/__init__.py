"""`keylatch check`: trying a running stack from outside, as its callers would."""
