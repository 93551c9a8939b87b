"""The steps that the agents run: `(state, record) -> (state, outputs)`."""
