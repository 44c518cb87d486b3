"""What a file leaves open, a module a guess. Options beat the file's statements, and those beat a guess.

Each step appends what it decided to `notes`. A note that begins with DOUBT also becomes a warning.
"""

DOUBT = "ambiguous: "
