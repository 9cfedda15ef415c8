"""How well predictions do, in NumPy alone. The selection and a model's evaluation share these."""
