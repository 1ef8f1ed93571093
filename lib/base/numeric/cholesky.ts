// Positive definite systems. A matrix is m×m and row-major, and only its lower triangle is read.

/** The dot product of two runs of one array. */
export function runDot(
  a: Float64Array,
  p: number,
  b: Float64Array,
  q: number,
  length: number,
): number {
  let even = 0, odd = 0, l = 0;
  for (; l + 1 < length; l += 2) even += a[p + l] * b[q + l], odd += a[p + l + 1] * b[q + l + 1];
  return even + odd + (l < length ? a[p + l] * b[q + l] : 0);
}

/** Replaces a matrix by its Cholesky factor L. It says whether the matrix was positive definite. */
export function factor(L: Float64Array, m: number): boolean {
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < i; j++) {
      L[i * m + j] = (L[i * m + j] - runDot(L, i * m, L, j * m, j)) / L[j * m + j];
    }
    const pivot = L[i * m + i] - runDot(L, i * m, L, i * m, i);
    if (!(pivot > 0)) return false;
    L[i * m + i] = Math.sqrt(pivot);
  }
  return true;
}

/** Replaces x by (L·Lᵀ)⁻¹x. */
export function solveFactored(L: Float64Array, x: Float64Array): Float64Array {
  const m = x.length;
  for (let i = 0; i < m; i++) x[i] = (x[i] - runDot(L, i * m, x, 0, i)) / L[i * m + i];
  for (let i = m - 1; i >= 0; i--) {
    const xi = x[i] /= L[i * m + i];
    for (let j = 0; j < i; j++) x[j] -= L[i * m + j] * xi;
  }
  return x;
}

/** Writes the whole of (L·Lᵀ)⁻¹ into `out`, from `at` on. `scratch` has room for an m×m matrix. */
export function invertFactored(
  L: Float64Array,
  m: number,
  out: Float64Array,
  at: number,
  scratch: Float64Array,
): void {
  // Row j of the scratch is column j of L⁻¹.
  for (let j = 0; j < m; j++) {
    scratch[j * m + j] = 1 / L[j * m + j];
    for (let i = j + 1; i < m; i++) {
      scratch[j * m + i] = -runDot(L, i * m + j, scratch, j * m + j, i - j) / L[i * m + i];
    }
  }
  for (let i = 0; i < m; i++) {
    for (let j = 0; j <= i; j++) {
      out[at + i * m + j] = out[at + j * m + i] = runDot(
        scratch,
        i * m + i,
        scratch,
        j * m + i,
        m - i,
      );
    }
  }
}
