"""What a solve can say of its own error."""
