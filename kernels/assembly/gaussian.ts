// AssemblyScript. Normal numbers by the ziggurat of Marsaglia and Tsang, with 256 layers, on the
// xoshiro256++ generator of Blackman and Vigna.

/** Where the tail starts, and the area of each layer under exp(−x²/2). */
const TAIL: f64 = 3.6541528853610088;
const AREA: f64 = 0.004928673233974655;
const UNIT: f64 = 1.0 / 4503599627370496.0;

/** The right edge of each layer, from the base up, and the density there. */
const EDGES = <i32> memory.data(8 * 257, 16);
const HEIGHTS = <i32> memory.data(8 * 257, 16);
const STATE = <i32> memory.data(32, 16);

export function seed(value: f64): void {
  if (load<f64>(EDGES) == 0) buildLayers();
  // SplitMix64 spreads the seed over the state.
  let counter = <u64> <i64> value;
  for (let k: i32 = 0; k < 32; k += 8) {
    counter += 0x9e3779b97f4a7c15;
    let z = (counter ^ (counter >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    store<u64>(STATE + k, z ^ (z >> 31));
  }
}

function buildLayers(): void {
  let edge = TAIL;
  store<f64>(EDGES, AREA / Math.exp(-0.5 * TAIL * TAIL));
  for (let k: i32 = 8; k < 8 * 256; k += 8) {
    const height = Math.exp(-0.5 * edge * edge);
    store<f64>(EDGES + k, edge);
    store<f64>(HEIGHTS + k, height);
    edge = sqrt(-2 * Math.log(AREA / edge + height));
  }
  store<f64>(HEIGHTS + 8 * 256, 1);
}

function next(): u64 {
  const a = load<u64>(STATE), b = load<u64>(STATE, 8);
  const c = load<u64>(STATE, 16) ^ a, d = load<u64>(STATE, 24);
  store<u64>(STATE, a ^ d ^ b);
  store<u64>(STATE, b ^ c, 8);
  store<u64>(STATE, c ^ (b << 17), 16);
  store<u64>(STATE, rotl<u64>(d ^ b, 45), 24);
  return rotl<u64>(a + d, 23) + a;
}

/** In (0, 1). */
function uniform(): f64 {
  return (<f64> <i64> (next() >> 12) + 0.5) * UNIT;
}

/** The rare draw that is not inside the layer above: a value, or NaN to draw again. */
function fringe(x: f64, layer: i32): f64 {
  while (layer == 0) {
    const beyond = -Math.log(uniform()) / TAIL;
    if (-2 * Math.log(uniform()) > beyond * beyond) return copysign(TAIL + beyond, x);
  }
  const low = load<f64>(HEIGHTS + layer);
  return low + uniform() * (load<f64>(HEIGHTS + layer, 8) - low) < Math.exp(-0.5 * x * x) ? x : NaN;
}

/** Continues the stream that `seed` began. */
export function fillGaussian(out: i32, count: i32): void {
  for (const end = out + 8 * count; out < end;) {
    const word = next();
    const layer = 8 * <i32> (word & 255);
    let x = (<f64> (<i64> word >> 11) + 0.5) * UNIT * load<f64>(EDGES + layer);
    if (abs(x) >= load<f64>(EDGES + layer, 8)) {
      x = fringe(x, layer);
      if (isNaN(x)) continue;
    }
    store<f64>(out, x);
    out += 8;
  }
}
