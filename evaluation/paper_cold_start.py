"""The paper's two cold-start tables on MovieTweetings 100K, with the MSE of predicting 0."""

from common import REAL_LOGS, print_table

import coldstart

ARMS = ["a-optimal", "d-optimal", "random"]


def main():
    log = coldstart.read_ratings(REAL_LOGS["movietweetings-100k"])
    for training, k, new in ((100, 20, 20), (150, 50, 50)):
        rows = []
        for films in range(500, 1000, 100):
            size = (films, training, new)
            table = coldstart.evaluate(
                log, ARMS, k, lam=[0.5, 1, 1.5], protocol="paper", paper_size=size
            ).results
            for lam, group in table.groupby("lam"):
                cells = [f"{row.mse:.4f} ({row.mse_zero:.4f})" for row in group.itertuples()]
                rows.append([f"({films}, {training}, {k})", f"{lam:g}", *cells])
        print(f"{new} new users; in brackets, predicting 0 on the same films\n")
        print_table(["(n, d, k)", "λ", *ARMS], rows)


if __name__ == "__main__":
    main()
