"""What a file leaves open. Options beat the file's statements, and those beat a guess."""
