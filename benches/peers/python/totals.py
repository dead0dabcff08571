"""Totals orders by customer. The file's array holds the orders, or the JSON text of each."""

import json
import sys


def main(path: str) -> None:
    totals: dict[str, float] = {}
    with open(path, encoding="utf-8") as file:
        for item in json.load(file):
            order = json.loads(item) if isinstance(item, str) else item
            due = sum(line["qty"] * line["price"] for line in order["lines"])
            totals[order["customer"]] = totals.get(order["customer"], 0) + due
    print(round(max(totals.values()) * 100))


main(sys.argv[1])
