// How the tolerance, the noise and the rehearsed error relate.

/** The tolerance where none is given. A plan may amplify stated noise a thousandfold. */
export function defaultTolerance(noise: number): number {
  return Math.min(0.1, Math.max(1e-9, 1000 * noise));
}

/**
 * How far below the tolerance a rehearsal must stay. Real values can sit where the plan is weakest,
 * and give tens of times the rehearsed error. Where the tolerance leaves little room above the
 * noise, half of its digits go to the plan and half to the margin.
 */
export function margin(tolerance: number, noise: number): number {
  return Math.min(100, Math.max(1, Math.sqrt(tolerance / Math.max(noise, Number.EPSILON))));
}
