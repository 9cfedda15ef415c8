"""What ``select`` was given, checked: the table, the columns' roles and the settings."""
