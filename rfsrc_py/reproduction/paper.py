"""The figures that Demaria (2025), arXiv:2506.10929, reports."""

# Table 1: rows, features, minority class, IR, DA.
TABLE_1 = {
    "Adult": (48_842, 15, "0", 3.19, 3256.133),
    "Bank": (45_211, 17, "no", 7.54, 2659.471),
    "Coupon": (12_684, 26, "1", 1.31, 487.846),
}
# Table 2: the "Std." threshold and the features it keeps, then the same for "Adj.".
TABLE_2 = {
    ("rfq", "Adult"): (22.201, 14, 4.043, 6),
    ("rfq", "Bank"): (11.426, 16, 4.047, 8),
    ("rfq", "Coupon"): (7.751, 23, 4.857, 15),
    ("brf", "Adult"): (19.169, 14, 3.606, 3),
    ("brf", "Bank"): (11.451, 16, 4.366, 8),
    ("brf", "Coupon"): (7.256, 23, 4.077, 10),
    ("standard", "Adult"): (22.114, 14, 4.465, 6),
    ("standard", "Bank"): (11.458, 16, 4.075, 8),
    ("standard", "Coupon"): (7.746, 23, 4.821, 15),
}
FULL_NTREE = 5000
FULL_RUNS = 100
