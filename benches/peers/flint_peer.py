"""Times FLINT on the matrices that `cargo xtask bench-flint` writes to standard input.

It prints its times in milliseconds, and its results in fp-linalg's stored form, to be compared.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import flint

Stored = dict[str, Any]


def load(stored: Stored) -> Any:
    """The matrix in FLINT's fastest type for its modulus."""
    shape, modulus = (stored["rows"], stored["cols"]), int(stored["modulus"])
    entries = [int(entry) for entry in stored["entries"]]
    if modulus < 2**64:
        return flint.nmod_mat(*shape, entries, modulus)
    return flint.fmpz_mod_mat(*shape, entries, flint.fmpz_mod_ctx(modulus))


def fastest(operation: Callable[[], Any], runs: int) -> tuple[float, Any]:
    """The least time of some runs, and the result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = operation()
        times.append(time.perf_counter() - start)
    return 1e3 * min(times), result


def main() -> None:
    """Answers one request."""
    flint.ctx.threads = 1
    request = json.load(sys.stdin)
    left, right, runs = load(request["left"]), load(request["right"]), request["runs"]
    product_ms, product = fastest(lambda: left * right, runs)
    determinant_ms, determinant = fastest(left.det, runs)
    inverse_ms, inverse = fastest(left.inv, runs)

    def store(matrix: Any) -> Stored:
        return {**request["left"], "entries": [str(int(entry)) for entry in matrix.entries()]}

    answer = {
        "version": flint.__FLINT_VERSION__,
        "times_ms": [product_ms, determinant_ms, inverse_ms],
        "product": store(product),
        "determinant": str(int(determinant)),
        "inverse": store(inverse),
    }
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
