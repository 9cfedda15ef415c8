"""A table's column as a model's feature, in SQL that no setting of the connection can change.

What a cell means is the feature's to say, and this only translates. Where SQL cannot follow Python,
the row gets NULL and never another score.

It takes four subqueries. The first has each column as text. The second has what is parsed from that
text. The third has its value: a number, a category's code, or the microseconds of a date or a time.
The fourth has what the trees test, with the missing values filled in.
"""
