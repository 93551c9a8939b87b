"""The worker: the sequencer and the Faust agents."""
