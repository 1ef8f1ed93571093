import { addScaled } from "./add.ts";
import { dot, norm } from "./norm.ts";

/** Makes vectors orthonormal in place, by Gram–Schmidt done twice. Returns the triangle R, row-major. */
export function orthonormalize(vectors: Float64Array[]): Float64Array {
  const k = vectors.length;
  const R = new Float64Array(k * k);
  vectors.forEach((vector, l) => {
    const before = norm(vector);
    for (let pass = 0; pass < 2; pass++) {
      for (let i = 0; i < l; i++) {
        const overlap = dot(vectors[i], vector);
        addScaled(vector, -overlap, vectors[i]);
        R[i * k + l] += overlap;
      }
    }
    // What is left of a vector that lies exactly in the span is not even orthogonal to it.
    const after = norm(vector);
    const length = R[l * k + l] = after > 1e-20 * before ? after : 0;
    for (let i = 0; i < vector.length; i++) vector[i] = length && vector[i] / length;
  });
  return R;
}
