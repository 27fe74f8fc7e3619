"""The methods that crews use today. Each ends by listening, under the same stopping rule."""
