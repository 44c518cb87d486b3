"""Old names of `readers.listing` and `readers.parameters`."""  # HANDOVER
