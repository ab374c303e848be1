"""The figures of the report, and the numbers from which its script draws charts."""
