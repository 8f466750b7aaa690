"""Small dense algebra for kernels, in place on the first `size` rows and columns."""

import numpy as np

from invertcore._base._compile import kernel
from invertcore._base._types import FloatArray


@kernel(fastmath={"reassoc", "contract"})
def dot(first: FloatArray, second: FloatArray, size: int) -> float:
    """The sum of the first `size` products."""
    total = 0.0
    for k in range(size):
        total += first[k] * second[k]
    return total


@kernel()
def factorise(matrix: FloatArray, size: int) -> None:
    """Replace the lower triangle by Cholesky's L, with one over each value of its diagonal."""
    for i in range(size):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - dot(matrix[i], matrix[j], j)) * matrix[j, j]
        matrix[i, i] = 1 / np.sqrt(matrix[i, i] - dot(matrix[i], matrix[i], i))


@kernel()
def forward(factor: FloatArray, vector: FloatArray, size: int) -> None:
    """Multiply `vector` by L⁻¹."""
    for i in range(size):
        vector[i] = (vector[i] - dot(factor[i], vector, i)) * factor[i, i]


@kernel()
def backward(factor: FloatArray, vector: FloatArray, size: int) -> None:
    """Multiply `vector` by L⁻ᵀ."""
    for i in range(size - 1, -1, -1):
        vector[i] *= factor[i, i]
        for j in range(i):
            vector[j] -= factor[i, j] * vector[i]
