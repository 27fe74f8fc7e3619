"""What a search may know: the model, the survey and the stated errors. Never the truth."""
