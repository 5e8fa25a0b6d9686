const MODULUS = 2_147_483_647;

/** Gives a function for whole numbers below a limit. The same seed gives the same ones. */
export function seeded(seed: number): (limit: number) => number {
  let state = seed % MODULUS;
  return (limit) => (state = (state * 48_271) % MODULUS) % limit;
}
