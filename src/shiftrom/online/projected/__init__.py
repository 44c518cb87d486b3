"""The paper's kind of model: the equation, projected onto the moving modes."""
