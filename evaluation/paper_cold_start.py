"""The paper's two cold-start tables on MovieTweetings 100K, with the MSE of predicting 0."""

from common import REAL_LOGS, print_table

import coldstart

ARMS = ["a-optimal", "d-optimal", "random"]


def main():
    log = coldstart.read_ratings(REAL_LOGS["movietweetings-100k"])
    rows, effects_of_lam = [], []
    for training, k, new in ((100, 20, 20), (150, 50, 50)):
        for films in range(500, 1000, 100):
            size = (films, training, new)
            table = coldstart.evaluate(
                log, ARMS, k, lam=[0.5, 1, 1.5], protocol="paper", paper_size=size
            ).results
            usual = table[table.lam == 1]
            cells = [f"{row.mse:.4f} ({row.mse_zero:.4f})" for row in usual.itertuples()]
            rows.append([f"({films}, {training}, {k})", *cells])
            effects_of_lam.append(
                (table.mse - table.strategy.map(usual.set_index("strategy").mse)).abs().max()
            )
    print_table(["(n, d, k)", *ARMS], rows)
    print(f"This is λ = 1. With 0.5 or 1.5, no MSE differs by more than {max(effects_of_lam):.4f}.")


if __name__ == "__main__":
    main()
