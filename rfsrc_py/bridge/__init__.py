"""The only code that imports rpy2. Importing it does not start R."""
