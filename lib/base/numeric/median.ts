/** The middle one of some numbers, the upper of two, or 0 if there are none. */
export function median(numbers: ArrayLike<number>): number {
  return Float64Array.from(numbers).sort()[numbers.length >> 1] ?? 0;
}
