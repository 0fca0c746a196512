"""The radar for a waveform that is not ours; docs/any-waveform.md says how it works."""
