"""Which of the user's gene sets go with the response more than the other genes do."""
