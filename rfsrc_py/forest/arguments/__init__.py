"""R's arguments: what each is, how they are checked, and the memory and time that they ask for."""
