/** A trial that computes for some tens of milliseconds. */
export default function busyTrial({ work }: { work: number }, seed: number): number {
  let sum = 0;
  for (let k = 0; k < work; k++) sum += Math.sin(k + seed);
  return sum;
}
