"""How well a set of features predicts, and what each of them adds."""
