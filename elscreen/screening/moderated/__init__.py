"""The test that uses the size of a change, and how its p-values join those of the windows."""
