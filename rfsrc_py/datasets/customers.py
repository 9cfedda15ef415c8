"""A simulated churn table, for the demo and the manual. No real customer is in it."""

import numpy as np
import pandas as pd

CAUSES = ("contract", "months", "monthly_fee", "support_calls", "late_payments")
RELATED = (*CAUSES, "total_spent")  # every other column is noise


def simulate_customers(n: int, seed: int) -> pd.DataFrame:
    """About one in nine has ``churn`` 'yes'."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "age": rng.integers(18, 80, n),
            "region": rng.choice(["north", "south", "east", "west"], n),
            "contract": rng.choice(["monthly", "one year", "two years"], n, p=[0.5, 0.3, 0.2]),
            "months": rng.integers(1, 73, n),
            "monthly_fee": rng.uniform(20, 110, n).round(2),
            "device": rng.choice(["phone", "tablet", "router"], n),
            "paperless": rng.choice(["yes", "no"], n),
            "data_gb": rng.lognormal(2, 0.8, n).round(1),
            "logins": rng.poisson(12, n),
            "support_calls": rng.poisson(1.2, n),
            "late_payments": rng.poisson(0.4, n),
            "store_km": rng.exponential(8, n).round(1),
            "postcode_rank": rng.integers(1, 1000, n),
        }
    )
    table["total_spent"] = (table["months"] * table["monthly_fee"]).round(2)
    log_odds = (
        -3.5
        + table["contract"].map({"monthly": 0.0, "one year": -1.3, "two years": -2.4})
        - 0.04 * table["months"]
        + 0.025 * table["monthly_fee"]
        + 0.7 * table["support_calls"]
        + 0.9 * table["late_payments"]
    )
    return table.assign(churn=np.where(rng.logistic(size=n) < log_odds, "yes", "no"))
