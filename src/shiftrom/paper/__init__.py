"""The paper's claims and figures. Nothing else knows its studies."""
