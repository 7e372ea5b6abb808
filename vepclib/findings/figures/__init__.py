"""Ready-made still figures of the findings, for notebooks written against the first release."""
