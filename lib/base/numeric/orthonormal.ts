import { addScaled, dot, norm } from "./vectors.ts";

/** Takes the parts along some orthonormal vectors out of a vector, by Gram–Schmidt done twice, and returns their sizes. */
export function orthogonalize(vector: Float64Array, basis: Float64Array[]): Float64Array {
  const parts = new Float64Array(basis.length);
  for (let pass = 0; pass < 2; pass++) {
    basis.forEach((q, l) => {
      const part = dot(q, vector);
      addScaled(vector, -part, q);
      parts[l] += part;
    });
  }
  return parts;
}

/** Makes vectors orthonormal in place. Returns the triangle R, row-major. */
export function orthonormalize(vectors: Float64Array[]): Float64Array {
  const k = vectors.length;
  const R = new Float64Array(k * k);
  vectors.forEach((vector, l) => {
    const before = norm(vector);
    orthogonalize(vector, vectors.slice(0, l)).forEach((part, i) => R[i * k + l] = part);
    // What is left of a vector that lies exactly in the span is not even orthogonal to it.
    const after = norm(vector);
    const length = R[l * k + l] = after > 1e-20 * before ? after : 0;
    for (let i = 0; i < vector.length; i++) vector[i] = length && vector[i] / length;
  });
  return R;
}
